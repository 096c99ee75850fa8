"""Panel's own authentication, with one shared password and a page that asks no other host for anything."""

from __future__ import annotations

import secrets
from typing import Any

from panel.auth import BasicAuthProvider, BasicLoginHandler
from panel.config import config

from ..resources import ASSETS


def password_settings(password: str, prefix: str) -> dict[str, Any]:
    """Settings for the server's application. A login lasts a day, or until the server restarts."""

    class Login(BasicLoginHandler):
        def get(self) -> None:
            # Panel would forget the visitor's link after a mistyped password.
            if "error" in self.request.arguments and (link := self.get_cookie("next_url")):
                self.request.arguments.setdefault("next", [link.encode()])
            super().get()

        def _validate(self, username: str, attempt: str) -> bool:
            # Panel would read a password that happens to name a file as a list of users.
            return secrets.compare_digest(attempt.encode(), password.encode())

    class Provider(BasicAuthProvider):
        @property
        def login_handler(self) -> type[Login]:
            Login._login_template = self._login_template
            return Login

    page, secret = str(ASSETS / "login.html"), secrets.token_urlsafe(32)
    config.cookie_secret, config.cookie_path = secret, f"{prefix}/"  # type: ignore[misc]
    return {"auth_provider": Provider(login_template=page, logout_template=page), "cookie_secret": secret}
