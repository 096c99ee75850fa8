from tests.browser.conftest import browser, visit  # noqa: F401
from tests.cli.conftest import compiled, shell  # noqa: F401
