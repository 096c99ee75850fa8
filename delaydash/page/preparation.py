"""Work that the first visitor would otherwise wait for."""

import gc
import sys
import threading

from bokeh.settings import settings

from ..analysis.support.cache import CACHE
from ..analysis.warmup import warm_up
from . import admission
from .blank_plot import recipe
from .shell import shell_template
from .transport import Bridge  # noqa: F401  (Bokeh must know the model before it serves a document)

_CACHE_BYTES = 320_000_000  # a server keeps cards and their layouts besides the results


def prepare_solver() -> None:
    """Load it. If it must be compiled, that goes on in the background, while visitors get a page that says so."""
    if admission.must_compile():
        admission.compiling.set()
        threading.Thread(target=_warm_up, name="delaydash-compiler", daemon=True).start()
    else:
        _warm_up()


def _warm_up() -> None:
    try:
        warm_up()
        gc.freeze()
    finally:
        admission.compiling.clear()


def prepare_page() -> None:
    CACHE.limit = _CACHE_BYTES
    shell_template()
    recipe((False, False))
    # Bokeh would otherwise check every visitor's document anew, at a seventh of the cost of opening a tab.
    settings.perform_document_validation = False
    # The defaults, which Bokeh would look up in the environment for every array and message that it sends.
    settings.simple_ids, settings.pretty = True, False
    # The event loop gives up the interpreter's lock dozens of times an event, and waits this long to win it back.
    sys.setswitchinterval(0.0005)
    # The libraries' millions of objects would otherwise be searched at every full collection, stalling all visitors.
    gc.freeze()
    # Each message to a browser makes hundreds of short-lived objects, enough to set off a collection by default.
    gc.set_threshold(50_000, 10, 10)
