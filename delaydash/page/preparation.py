"""Work that the first visitor would otherwise wait for."""

import gc
import sys

from bokeh.settings import settings

from .blank_plot import recipe
from .shell import shell_template
from .transport import Bridge  # noqa: F401  (Bokeh must know the model before it serves a document)


def prepare_page() -> None:
    shell_template()
    recipe((False, False))
    # Bokeh would otherwise check every visitor's document anew, at a seventh of the cost of opening a tab.
    settings.perform_document_validation = False
    settings.simple_ids = True  # the default, which Bokeh would look up in the environment for every array it sends
    # The event loop gives up the interpreter's lock dozens of times an event, and waits this long to win it back.
    sys.setswitchinterval(0.0005)
    # The libraries' millions of objects would otherwise be searched at every full collection, stalling all visitors.
    gc.freeze()
    # Each message to a browser makes hundreds of short-lived objects, enough to set off a collection by default.
    gc.set_threshold(50_000, 10, 10)
