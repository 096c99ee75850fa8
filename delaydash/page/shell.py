"""The page's HTML, with its styles, scripts and logo inside, so that it works under any address."""

from __future__ import annotations

import base64
import json
from functools import cache

from jinja2 import Environment, Template
from panel.io.resources import DIST_DIR

from ..resources import ASSETS


def _data_url(media_type: str, text: str) -> str:
    return f"data:{media_type};base64,{base64.b64encode(text.encode()).decode()}"


@cache
def shell_template() -> Template:
    folder = ASSETS / "page"
    modules = {
        f"delaydash/{path.stem}": _data_url("text/javascript", f"{path.read_text('utf-8')}\n//# sourceURL={path.name}")
        for path in [*sorted(folder.glob("*.js")), folder / "vendor" / "codemirror.js"]
    }
    return Environment(autoescape=False).from_string(
        (folder / "index.html").read_text("utf-8"),
        globals={
            "styles": "".join((folder / name).read_text("utf-8") for name in ("style.css", "editor.css")),
            "import_map": json.dumps({"imports": modules}),
            "logo": _data_url("image/svg+xml", (ASSETS / "logo.svg").read_text("utf-8")),
            "katex": next(DIST_DIR.glob("bundled/katex/*/dist/katex.min.js")).relative_to(DIST_DIR).as_posix(),
        },
    )
