"""The command that serves the dashboard. Each flag has a variable, which it overrides."""

from __future__ import annotations

import argparse
import os
import re
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from ..errors import DelayDashError
from ..model_choice import locate
from ..models.files.load import load
from ..resources import ASSETS
from ..settings import DEFAULT_VISITORS
from ..text import decode, read_bytes
from ..wording import quote
from .terminal import ending_on_signals

_SWITCH = {"1": True, "true": True, "yes": True, "on": True, "0": False, "false": False, "no": False, "off": False}
_LONGEST_PASSWORD = 1000


def add_commands(commands: Any) -> None:
    parser = commands.add_parser("serve", help="the dashboard", description="Serve the dashboard.")
    parser.set_defaults(run=_run)
    option = parser.add_argument
    option("model", nargs="?", metavar="MODEL", help="a model file to open on (DELAYDASH_MODEL)")
    option("--port", help="default: 5006; 0 picks a free one (DELAYDASH_PORT)")
    option("--address", help="where to listen; default: 127.0.0.1, this computer only (DELAYDASH_ADDRESS)")
    option(
        "--allow-websocket-origin",
        dest="origins",
        action="append",
        metavar="HOST[:PORT]",
        help="the server as visitors' browsers name it; may be repeated (DELAYDASH_ORIGINS, with commas)",
    )
    option("--prefix", metavar="PATH", help="serve under a path such as /delays (DELAYDASH_PREFIX)")
    option("--workers", metavar="N", help="processes; default: 1 (DELAYDASH_WORKERS)")
    option(
        "--visitors", metavar="N", help=f"the most for each worker; default: {DEFAULT_VISITORS} (DELAYDASH_VISITORS)"
    )
    option(
        "--password-file",
        metavar="FILE",
        help="ask visitors for the password in this file (DELAYDASH_PASSWORD_FILE, or DELAYDASH_PASSWORD itself)",
    )
    option("--models", metavar="FOLDER", help="the lab's own model files (DELAYDASH_MODELS)")
    option("--lessons", metavar="FOLDER", help="more lessons (DELAYDASH_LESSONS)")
    option("--no-editor", action="store_true", help="take no models from visitors (DELAYDASH_EDITOR=0)")


def _run(options: argparse.Namespace) -> None:
    def setting(name: str, default: str = "") -> str:
        given = getattr(options, name)
        text = os.environ.get(f"DELAYDASH_{name.upper()}", "") if given is None else given
        return (",".join(text) if isinstance(text, list) else text).strip() or default

    with ending_on_signals("stopped.", status=0):
        settings: dict[str, Any] = {
            "address": setting("address", "127.0.0.1"),
            "port": _whole(setting("port", "5006"), "The port", 0, 65535),
            "origins": [_origin(text) for text in setting("origins").replace(",", " ").split()],
            "prefix": _prefix(setting("prefix")),
            "workers": _whole(setting("workers", "1"), "The number of workers", 1, 256),
            "password": _password(setting("password_file")),
        }
        # The page reads these from the environment, also under `panel serve`.
        os.environ.update(
            DELAYDASH_MODEL=_model_file(setting("model")),
            DELAYDASH_MODELS=_folder(setting("models"), "models"),
            DELAYDASH_LESSONS=_folder(setting("lessons"), "lessons"),
            DELAYDASH_VISITORS=str(
                _whole(setting("visitors", str(DEFAULT_VISITORS)), "The number of visitors", 1, 10_000)
            ),
            DELAYDASH_EDITOR="0" if options.no_editor or not _editor() else "1",
        )
        from .server import serve  # Panel takes seconds to import

        serve(**settings)


def _whole(text: str, what: str, low: int, high: int) -> int:
    if not (re.fullmatch(r"[0-9]{1,9}", text) and low <= int(text) <= high):
        raise DelayDashError(f"{what} must be a whole number from {low} to {high}, not {quote(text)}.")
    return int(text)


def _origin(text: str) -> str:
    """Host and port as Bokeh compares them. A whole address may be pasted in."""
    parts = urlsplit(text if "//" in text else f"//{text}")
    host = parts.netloc.lower()
    if not re.fullmatch(r"[\w.*-]+(:[0-9]+)?", host):
        raise DelayDashError(
            f"An origin is a host's name and perhaps a port, like lab.example:8080, not {quote(text)}."
        )
    # Browsers leave out the usual port.
    return host.removesuffix(":443") if parts.scheme != "http" else host


def _prefix(text: str) -> str:
    path = text.strip("/")
    if path and not all(re.fullmatch(r"[\w~-][\w.~-]*", part, re.ASCII) for part in path.split("/")):
        raise DelayDashError(f"A prefix is a path of letters, digits and dashes, like /delays, not {quote(text)}.")
    return f"/{path}" if path else ""


def _password(file: str) -> str | None:
    text = decode(read_bytes(file, _LONGEST_PASSWORD), _LONGEST_PASSWORD) if file else os.getenv("DELAYDASH_PASSWORD")
    # A secret that failed to arrive must not leave the server open.
    if text is not None and len(text.strip().splitlines()) != 1:
        raise DelayDashError(f"The password in {file or 'DELAYDASH_PASSWORD'} must be one line, and not empty.")
    return text and text.strip()


def _editor() -> bool:
    text = os.environ.get("DELAYDASH_EDITOR", "").strip().lower() or "1"
    if text not in _SWITCH:
        raise DelayDashError(f"DELAYDASH_EDITOR must be 0 or 1, not {quote(text)}.")
    return _SWITCH[text]


def _model_file(name: str) -> str:
    if not name:
        return ""
    if not isinstance(path := locate(name), Path):
        raise DelayDashError(f"{name} is built in, so it is on the page already. Run 'delaydash serve' without it.")
    if path.parent == ASSETS / "models" and not Path(name).suffix:
        path = path.with_suffix(".dde")  # as the gallery shows it
    load(path)  # a mistake shows now, not to the first visitor
    return str(path.absolute())


def _folder(name: str, holding: str) -> str:
    if not name:
        return ""
    path = Path(name).expanduser().absolute()
    if not (path.is_dir() and os.access(path, os.R_OK | os.X_OK)):
        raise DelayDashError(f"Cannot read {holding} from {name}: it is not a readable folder.")
    return str(path)
