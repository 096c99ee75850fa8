"""What `panel serve app` runs once, before the first visitor."""

from delaydash.analysis.warmup import warm_up
from delaydash.ui.preparation import prepare_page


def on_server_loaded(server_context: object) -> None:
    warm_up()
    prepare_page()
