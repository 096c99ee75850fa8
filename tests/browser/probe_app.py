"""The page with one more tab, whose long work never ends and which tells what the server holds."""

from delaydash.page import registry
from delaydash.page.transport import serve_page
from tests.browser.probe_view import PROBE

serve_page([*registry.topics(), PROBE])
