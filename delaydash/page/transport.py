"""Joins a visitor's session to the Bokeh document that Panel serves."""

from __future__ import annotations

import asyncio
import json
import math
import threading
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import panel as pn
from bokeh.core.properties import String
from bokeh.document import Document
from bokeh.model import DataModel
from panel.io.resources import LOCAL_DIST

from ..views import address
from ..views.controls import File
from ..views.view import Topic
from . import registry, time_sharing
from .session import Session
from .shell import shell_template

_REPORT_SECONDS = 0.03  # results that come this close together are sent as one
_PARTIAL_SECONDS = 0.15  # the least time between two pictures of long work
_JSON = json.JSONEncoder(separators=(",", ":"), check_circular=False)


class Bridge(DataModel):
    """JSON in both directions. The browser keeps one `request` in flight, until `status` acknowledges it."""

    request = String(default="")
    frame = String(default="")
    controls = String(default="")
    cards = String(default="")
    status = String(default="")


class Page:
    def __init__(self, document: Document, topics: Sequence[Topic], state: address.State) -> None:
        self._document = document
        self._loop = asyncio.get_running_loop()
        self._report_due = threading.Event()
        self._acknowledged = 0
        self._serial = 0
        self._rest: asyncio.TimerHandle | None = None
        self._holder = pn.Column(name="holder", sizing_mode="stretch_width")
        self._holder.server_doc(document, title="delaydash", location=False)
        self._bridge = Bridge(name="bridge")
        self._bridge.on_change("request", self._on_request)
        document.add_root(self._bridge)
        document.template = shell_template()
        document.on_session_destroyed(self._on_destroyed)
        with document.models.freeze():
            self._session = Session(topics, state, self._report, document.add_root)
            self._publish()

    def _on_request(self, attr: str, old: str, new: str) -> None:
        request = json.loads(new)
        self._acknowledged = int(request["id"])
        file = None
        with pn.io.hold(self._document):
            try:
                file = self._session.handle(request["actions"], self._allowance(request["actions"]))
            finally:
                self._publish(file)

    def _allowance(self, actions: Sequence[dict[str, Any]]) -> float:
        """While many visitors drag, each one's dearer cards stay dimmed until the slider rests."""
        if self._rest:
            self._rest.cancel()
        if not actions or actions[-1].get("dragging") is not True:
            return math.inf
        self._rest = self._loop.call_later(time_sharing.REST_SECONDS, self._session.runner.resume)
        return time_sharing.allowance(id(self))

    def _publish(self, file: File | None = None) -> None:
        parts: dict[str, Any] = self._session.describe()
        self._serial += 1
        parts["status"] |= {"ack": self._acknowledged, "serial": self._serial, "file": file and asdict(file)}
        panel = self._session.panel
        if panel is not next(iter(self._holder), None):
            self._holder[:] = [] if panel is None else [panel]
        # Bokeh sends only those that changed; the status comes last and tells the browser to draw.
        for name, part in parts.items():
            setattr(self._bridge, name, _JSON.encode(part))

    def _report(self) -> None:
        """Called by workers."""
        if not self._report_due.is_set() and not self._loop.is_closed():
            self._report_due.set()
            self._loop.call_soon_threadsafe(self._wait_to_deliver)

    def _wait_to_deliver(self) -> None:
        partial = any(job.fraction and not job.finished for job in self._session.runner.jobs)
        self._loop.call_later(_PARTIAL_SECONDS if partial else _REPORT_SECONDS, self._schedule_delivery)

    def _schedule_delivery(self) -> None:
        context: Any = self._document.session_context
        # Until its first request the browser is not ready for new plots, and the answer to that request has them.
        if context is None or not self._acknowledged:
            self._report_due.clear()
        elif not context.session.connection_count:
            # Bokeh destroys a closed tab's session only half a minute later.
            self._session.runner.stop()
            self._report_due.clear()
        else:
            self._document.add_next_tick_callback(self._deliver)

    def _deliver(self) -> None:
        self._report_due.clear()
        with pn.io.hold(self._document):
            self._publish()

    def _on_destroyed(self, context: object) -> None:
        self._session.close()


def serve_page(topics: Sequence[Topic] | None = None) -> None:
    """Build the page for the visitor whose request Panel is answering."""
    # Naming no extension spares the browser the scripts of Panel's tables.
    pn.extension(browser_info=False, load_entry_points=False)
    document = pn.state.curdoc
    assert document is not None
    # Without this, a forked worker sends the browser to a CDN for Panel's style sheets.
    document.template_variables["dist_url"] = f"{pn.state.rel_path}/{LOCAL_DIST}" if pn.state.rel_path else LOCAL_DIST
    arguments = pn.state.session_args.items()
    state = {key: values[-1].decode(errors="replace") for key, values in arguments if not key.startswith("bokeh-")}
    Page(document, topics or registry.topics(), state)
