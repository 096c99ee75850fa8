"""What `panel serve app` runs for each visitor."""

from delaydash.ui.page import serve_page

serve_page()
