"""What `panel serve app` runs once, before the first visitor."""

import gc


def on_server_loaded(server_context: object) -> None:
    # Loading the libraries makes no garbage, and looking for some would take a tenth of the start.
    gc.disable()
    from delaydash.analysis.warmup import warm_up
    from delaydash.page.preparation import prepare_page

    gc.freeze()
    gc.enable()
    warm_up()
    prepare_page()
