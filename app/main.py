"""What `panel serve app` runs for each visitor."""

from delaydash.page.transport import serve_page

serve_page()
