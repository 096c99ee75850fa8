"""Work that the first visitor would otherwise wait for."""

import gc

from bokeh.settings import settings

from .blank_plot import blank_plot
from .page import Bridge  # noqa: F401  (Bokeh must know the model before it serves a document)
from .shell import shell_template


def prepare_page() -> None:
    shell_template()
    blank_plot((False, False), {})
    # Bokeh would otherwise check every visitor's document anew, at a seventh of the cost of opening a tab.
    settings.perform_document_validation = False
    # The libraries' millions of objects would otherwise be searched at every full collection, stalling all visitors.
    gc.collect()
    gc.freeze()
