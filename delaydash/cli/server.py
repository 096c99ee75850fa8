"""The app on Panel's server, with a health check and worker processes that stop together."""

from __future__ import annotations

import asyncio
import contextlib
import logging
import os
import signal
import socket
from collections.abc import Sequence
from typing import Any

import tornado
from bokeh.server.server import BaseServer
from bokeh.server.tornado import BokehTornado
from bokeh.server.util import bind_sockets, check_allowlist, create_hosts_allowlist
from bokeh.settings import settings as bokeh_settings
from panel.io.application import build_single_handler_application
from panel.io.server import get_static_routes
from panel.io.state import state
from panel.util import edit_readonly
from tornado.httpserver import HTTPServer
from tornado.ioloop import IOLoop
from tornado.process import fork_processes
from tornado.web import Application, RedirectHandler, RequestHandler

from ..analysis.warmup import warm_up
from ..errors import DelayDashError
from ..page import admission
from ..resources import APP
from .login import password_settings
from .terminal import say

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


class _Health(RequestHandler):
    def get(self) -> None:
        answer: dict[str, object] = {"status": "ok"}
        if origin := self.get_argument("origin", ""):  # asked by a page whose websocket was refused
            application: Any = self.application
            allowed = bokeh_settings.allowed_ws_origin() or application.websocket_origins
            own = origin == self.request.host and tornado.version_info >= (6, 6)  # which lets a page's own host in
            answer["allowed"] = own or check_allowlist(origin.lower(), allowed)
        self.write(answer)


class _Compiling(RequestHandler):
    def get(self) -> None:
        self.set_status(503)
        self.set_header("Retry-After", "5")
        self.set_header("Cache-Control", "no-store")
        self.write(admission.waiting_template().render(reason=admission.COMPILING))


def serve(address: str, port: int, origins: Sequence[str], prefix: str, workers: int, password: str | None) -> None:
    """Serve until Ctrl-C or SIGTERM."""
    if workers > 1 and not hasattr(os, "fork"):
        raise DelayDashError("This system can run only one worker.")
    logging.basicConfig(format="%(asctime)s %(message)s")
    try:
        sockets, port = bind_sockets(address, port)
    except OSError as error:
        raise DelayDashError(f"Cannot listen on {address}, port {port}: {error.strerror}.") from None
    host = "localhost" if address == "0.0.0.0" or ":" in address else address
    own = [f"{name}:{port}" for name in ("localhost", "127.0.0.1", host.lower())]
    with edit_readonly(state):
        state.base_url = f"{prefix}/"  # where a login leads
    application = BokehTornado(
        {"/app": build_single_handler_application(APP)},
        prefix=prefix,
        extra_websocket_origins=create_hosts_allowlist([*own, *origins], port),
        extra_patterns=[
            ("/?", RedirectHandler, {"url": f"{prefix}/app", "permanent": False}),
            ("/health", _Health),
            *get_static_routes({}),
        ],
        use_index=False,
        **(password_settings(password, prefix) if password else {}),
    )
    application.add_handlers(".*", [("/health", _Health)])  # a container's check need not know the prefix
    url = f"http://{host}:{port}{prefix}/app"
    if admission.must_compile():
        say(f"{url} can be opened now, and goes on by itself.")
        asyncio.run(_compile(sockets))
    else:
        warm_up()  # once, for all workers
    lifeline, first = _fork(workers) if workers > 1 else (None, True)
    asyncio.run(_run(application, sockets, lifeline, url if first else ""))


async def _compile(sockets: list[socket.socket]) -> None:
    """Once for all workers, so before there are any. Meanwhile every address gives a page that says so."""
    http = HTTPServer(Application([(".*", _Compiling)], log_function=lambda handler: None))
    http.add_sockets([each.dup() for each in sockets])  # stopping closes these, and the port stays open
    await asyncio.to_thread(warm_up)
    http.stop()
    await http.close_all_connections()


def _fork(workers: int) -> tuple[int, bool]:
    """Returns only in the workers: a pipe that ends when they should stop, and whether this is the first of them.

    Tornado restarts a worker that dies, but passes no signal on. The pipe also ends if the parent is killed.
    """
    reading, writing = os.pipe()
    spare = os.open(os.devnull, os.O_WRONLY)
    # Replacing the descriptor closes the pipe, and is safe to repeat.
    before = {number: signal.signal(number, lambda *_: os.dup2(spare, writing)) for number in _STOP_SIGNALS}
    index = fork_processes(workers)
    for number, handler in before.items():
        signal.signal(number, handler)
    os.close(writing)
    os.close(spare)
    return reading, index == 0


async def _run(application: Any, sockets: list[socket.socket], lifeline: int | None, url: str) -> None:
    loop, stop = asyncio.get_running_loop(), asyncio.Event()
    http = HTTPServer(application, xheaders=True)  # so that cookies are marked secure behind an HTTPS proxy
    server = BaseServer(IOLoop.current(), application, http)
    server.start()
    http.add_sockets(sockets)
    for number in _STOP_SIGNALS:
        with contextlib.suppress(NotImplementedError):  # Windows keeps the command's own handler
            loop.add_signal_handler(number, stop.set)
    if lifeline is not None:
        loop.add_reader(lifeline, stop.set)
    if url:
        say(f"serving at {url}")
    await stop.wait()
    server.stop()
    if url:
        say("stopped.")
    # Nothing is left to save, and an ordinary exit would wait for visitors' computations.
    os._exit(0)
