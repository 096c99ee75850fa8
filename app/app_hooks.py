"""What `panel serve app` runs once before the first visitor, and for each request."""

import gc


def on_server_loaded(server_context: object) -> None:
    # Loading the libraries makes no garbage, and looking for some would take a tenth of the start.
    gc.disable()
    from delaydash.page.preparation import prepare_page, prepare_solver

    gc.freeze()
    gc.enable()
    prepare_page()
    prepare_solver()


def process_request(request: object) -> dict[str, object]:
    # Bokeh would copy these into its token, which returns in one header of the websocket. Proxies limit its length.
    return {"headers": {}, "cookies": {}}
