"""Reading a model's text as TOML."""

from __future__ import annotations

import re
import tomllib
from typing import Any

from ...errors import DelayDashError, MistakeInText
from ...text import DASHES, Excerpt, mistake_at
from ...wording import quote

# Strings and comments are matched so as to be left alone.
_PASTED = re.compile(
    r'''"""(?:\\.|[^\\])*?"""|\'\'\'.*?\'\'\'|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|#[^\n]*'''
    rf"|[“„”](?P<quoted>[^“„”\"\n]*)[“”\"]|(?P<dash>[{DASHES}])|(?P<space>[\u00a0\u2009\u202f\u200b])"
    r"|(?<![^\s{,.])(?P<key>\w++)(?=[^\S\n]*=)",
    re.DOTALL,
)
_FIRST_ORDER = re.compile(r"d(\w++) *+/ *+dt *+=|(\w++)['′’] *+=")


def _mend(found: re.Match[str]) -> str:
    """TOML's form of what a word processor or a paper put outside the strings."""
    if found["quoted"] is not None:
        return f'"{found["quoted"]}"'
    if found["key"] and not found["key"].isascii():
        return f'"{found["key"]}"'
    return "-" if found["dash"] else " " if found["space"] else found[0]


def read_toml(source: str) -> dict[str, Any]:
    """A fault in the syntax is a `MistakeInText`."""
    # The TOML reader's time grows with the square of a dotted key's depth.
    if deep := re.search(r"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+){30}""", source):
        number = source.count("\n", 0, deep.start()) + 1
        raise DelayDashError(f"Line {number} nests its key too deeply.")
    try:
        return tomllib.loads(_PASTED.sub(_mend, source))
    except tomllib.TOMLDecodeError as error:
        raise _explained(str(error), source) from None
    except (RecursionError, ValueError):
        raise DelayDashError("The file is not valid TOML: it nests too deeply, or holds too long a number.") from None


def _explained(error: str, source: str) -> MistakeInText:
    lines, found = source.split("\n"), re.search(r"line (\d+)", error)
    index = min(int(found[1]), len(lines)) - 1 if found else len(lines) - 1
    line, hint = Excerpt(lines[index], sum(map(len, lines[:index])) + index).part(), ""
    if derivative := _FIRST_ORDER.match(line):
        right = line[derivative.end() :].partition("#")[0].strip(' "')
        hint = f' Under [equations], write {derivative[1] or derivative[2]} = "{right[:70]}".'
    elif re.search(r"=\s*+-?\d++,\d", line):
        hint = " Decimals take a point."
    elif re.fullmatch(r"""[\w"]++\s*+=\s*+[^\s"'{\[][^"']*+""", line) and not _is_valid(line):
        hint = " An expression needs double quotes around it."
    shown = f" The line reads {quote(line, 70)}." if line else ""
    return mistake_at(line, f"The file is not valid TOML: {error}.{shown}{hint}")


def _is_valid(line: str) -> bool:
    """Whether the line is TOML by itself, as one is that only repeats a key."""
    try:
        tomllib.loads(_PASTED.sub(_mend, line))
    except ValueError:
        return False
    return True
