"""Panel's own authentication, with one shared password and a page that asks no other host for anything."""

from __future__ import annotations

import collections
import math
import secrets
from time import monotonic
from typing import Any

from jinja2 import Template
from panel.auth import BasicAuthProvider, BasicLoginHandler
from panel.config import config

from ..resources import ASSETS

_WINDOW_SECONDS = 60
_MOST_FROM_ONE = 20  # wrong passwords within that time; a whole class may have one address
_MOST_FROM_ALL = 100  # since an address can be forged where no proxy sets it


class Attempts:
    """The recent wrong passwords."""

    def __init__(self) -> None:
        self._wrong: collections.deque[tuple[float, str]] = collections.deque(maxlen=_MOST_FROM_ALL)

    def note_wrong(self, address: str) -> None:
        self._wrong.append((monotonic(), address))

    def wait(self, address: str) -> int:
        """The seconds until this address may try again."""
        everyone = [when for when, _ in self._wrong]
        own = [when for when, source in self._wrong if source == address]
        limits = (everyone, _MOST_FROM_ALL), (own, _MOST_FROM_ONE)
        since = max((times[-most] for times, most in limits if len(times) >= most), default=-math.inf)
        return math.ceil(max(0.0, since + _WINDOW_SECONDS - monotonic()))


def password_settings(password: str, prefix: str) -> dict[str, Any]:
    """Settings for the server's application. A login lasts a day, or until the server restarts."""
    page, attempts = ASSETS / "login.html", Attempts()
    form = Template(page.read_text("utf-8"))

    class Login(BasicLoginHandler):
        def get(self) -> None:
            # Panel would forget the visitor's link after a mistyped password.
            if "error" in self.request.arguments and (link := self.get_cookie("next_url")):
                self.request.arguments.setdefault("next", [link.encode()])
            super().get()

        def post(self) -> None:
            # The right password waits too, or the answer would still tell it from the others.
            if wait := attempts.wait(self.request.remote_ip or ""):
                self.set_status(429)
                self.set_header("Retry-After", wait)
                self.write(form.render(wait=wait))
            else:
                super().post()

        def _validate(self, username: str, attempt: str) -> bool:
            # Panel would read a password that happens to name a file as a list of users.
            if not (right := secrets.compare_digest(attempt.encode(), password.encode())):
                attempts.note_wrong(self.request.remote_ip or "")
            return right

    class Provider(BasicAuthProvider):
        @property
        def login_handler(self) -> type[Login]:
            Login._login_template = self._login_template
            return Login

    secret = secrets.token_urlsafe(32)
    config.cookie_secret, config.cookie_path = secret, f"{prefix}/"  # type: ignore[misc]
    return {"auth_provider": Provider(login_template=str(page), logout_template=str(page)), "cookie_secret": secret}
