from tests.cli.conftest import compiled, shell  # noqa: F401
