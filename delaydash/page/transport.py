"""Joins a visitor's session to the Bokeh document that Panel serves."""

from __future__ import annotations

import asyncio
import json
import math
import threading
import time
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import panel as pn
from bokeh.core.properties import String
from bokeh.document import Document
from bokeh.model import DataModel
from bokeh.models import Plot
from panel.io.resources import LOCAL_DIST

from ..views import address
from ..views.controls import File
from ..views.view import Topic
from . import admission, registry, time_sharing, work
from .drag import Lookahead
from .session import Session
from .shell import shell_template

_REPORT_SECONDS = 0.03  # results that come this close together are sent as one
_PARTIAL_SECONDS = 0.15  # the least time between two pictures of long work
_IDLE_SECONDS = 0.015  # without a request, after which the server counts as idle
_AHEAD_SECONDS = 3.0  # for so long after a move, idle time goes to the positions ahead
_JSON = json.JSONEncoder(separators=(",", ":"), check_circular=False)


class Bridge(DataModel):
    """JSON in both directions. The browser keeps one `request` in flight, until `status` acknowledges it."""

    request = String(default="")
    refusal = String(default="")  # a sentence, if the visitor is not served
    frame = String(default="")
    controls = String(default="")
    cards = String(default="")
    status = String(default="")


class Page:
    _last_request = 0.0  # of any visitor

    def __init__(self, document: Document, topics: Sequence[Topic], state: address.State) -> None:
        self._document = document
        self._loop = asyncio.get_running_loop()
        self._report_due = threading.Event()
        self._acknowledged = 0
        self._serial = 0
        self._rest: asyncio.TimerHandle | None = None
        self._idle: asyncio.TimerHandle | None = None
        self._lookahead = Lookahead()
        self._new_plots: list[Plot] = []
        self._sent: dict[str, str] = {}
        self._holder = pn.Column(name="holder", sizing_mode="stretch_width")
        self._bridge = Bridge(name="bridge")
        self._bridge.on_change("request", self._on_request)
        document.template = shell_template()
        document.on_session_destroyed(self._on_destroyed)
        context: Any = document.session_context
        with document.models.freeze():
            self._holder.server_doc(document, title="delaydash", location=False)
            document.add_root(self._bridge)
            self._session = Session(topics, state, self._report, self._new_plots.append)
            # Plots are most of a tab's cost, so they wait for its websocket, which may go to another worker.
            self._publish(plots=context.request.path.endswith("/ws"))

    def _on_request(self, attr: str, old: str, new: str) -> None:
        if not (self._acknowledged or self._admit()):
            return
        request = json.loads(new)
        self._acknowledged, actions = int(request["id"]), request["actions"]
        for timer in (self._rest, self._idle):
            if timer:
                timer.cancel()
        file, drag, allowance, alone = None, None, math.inf, not admission.has_visitors(2)
        with pn.io.hold(self._document):
            try:
                if actions and actions[-1].get("dragging") is True:
                    # While many visitors drag, each one's dearer cards stay dimmed until the slider rests.
                    drag = self._session.drag(actions[-1])
                    allowance = time_sharing.allowance(id(self), drag and drag.track)
                    self._rest = self._loop.call_later(time_sharing.REST_SECONDS, self._session.runner.resume)
                file = self._session.handle(actions, allowance, alone)
            finally:
                self._publish(file)
        Page._last_request = time.monotonic()
        self._lookahead.follow(drag)
        # A lone visitor would not notice that quick cards were ready.
        if self._lookahead.has_more and (not alone or any(job.outcome.slow for job in self._session.runner.jobs)):
            self._idle = self._loop.call_later(_IDLE_SECONDS, self._look_ahead, Page._last_request + _AHEAD_SECONDS)

    def _admit(self) -> bool:
        """Decided anew at the first request, since many may have loaded the page at once."""
        if reason := self._bridge.refusal or admission.refusal():
            self._bridge.update(refusal=reason)
            self._session.close()
        else:
            admission.admit(self._document)
        return not reason

    def _look_ahead(self, until: float) -> None:
        now = time.monotonic()
        idle = now - Page._last_request >= _IDLE_SECONDS and work.is_idle()
        if idle:
            self._lookahead.advance(self._session.view)
        if self._lookahead.has_more and now < until:
            self._idle = self._loop.call_later(0.001 if idle else _IDLE_SECONDS, self._look_ahead, until)

    def _publish(self, file: File | None = None, plots: bool = True) -> None:
        parts: dict[str, Any] = self._session.describe(plots)
        if self._new_plots:
            with self._document.models.freeze():  # or it would search the whole document for each
                while self._new_plots:
                    self._document.add_root(self._new_plots.pop(0))
        self._serial += 1
        parts["status"] |= {"ack": self._acknowledged, "serial": self._serial, "file": file and asdict(file)}
        panel = self._session.panel
        if panel is not next(iter(self._holder), None):
            self._holder[:] = [] if panel is None else [panel]
        # The status comes last, and tells the browser to draw.
        for name, part in parts.items():
            if (text := _JSON.encode(part)) != self._sent.get(name):
                self._sent[name] = text
                setattr(self._bridge, name, text)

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
        self._lookahead.follow(None)
        self._session.close()


def serve_page(topics: Sequence[Topic] | None = None) -> None:
    """Build the page for the visitor whose request Panel is answering."""
    # Naming no extension spares the browser the scripts of Panel's tables.
    pn.extension(browser_info=False, load_entry_points=False)
    document = pn.state.curdoc
    assert document is not None
    if reason := admission.refusal():
        document.add_root(Bridge(name="bridge", refusal=reason))
        document.template, document.template_variables["reason"] = admission.waiting_template(), reason
        return
    # Without this, a forked worker sends the browser to a CDN for Panel's style sheets.
    document.template_variables["dist_url"] = f"{pn.state.rel_path}/{LOCAL_DIST}" if pn.state.rel_path else LOCAL_DIST
    arguments = pn.state.session_args.items()
    state = {key: values[-1].decode(errors="replace") for key, values in arguments if not key.startswith("bokeh-")}
    Page(document, topics or registry.topics(), state)
