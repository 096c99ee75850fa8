"""Reading a model as papers write it, into the same nested tables that TOML gives."""

from __future__ import annotations

import itertools
import re
from collections import defaultdict
from typing import Any

from ...equations.grammar import COMMAS
from ...equations.hints import NEUTRAL
from ...equations.words import NAME, RAISED, Mistake, Token, tokens
from ...errors import DelayDashError, MistakeInText
from ...text import Excerpt, mistake_at
from ...wording import listing, quote
from .document import MAX_EXPRESSIONS, MAX_ROWS, MAX_STATES, NO_EQUATIONS, STATE_TABLES
from .estimates import PLUS_MINUS
from .kernel_line import is_kernel, kernel_entry
from .statements import EVENT, SIGN, code_of, numbers_in, split, statements, without_tables

MAX_STATEMENTS = 2000

_DERIVATIVE = re.compile(r"[\w)]['″]|/ *+d ?[^\W\d]|[ẋẏżẍÿṅṄṗṖṡṠṙṘṁṀṫṪẊẎİ\u0307\u0308]")
_OTHER_TIME = re.compile(r"^ *+d[^=/\n]*+/ *+d([^\W\dt])(?:\^?2|²)? *+=", re.MULTILINE)
_LEADING = re.compile(rf"(?:where|with|and|par|param|output) ++(?={NAME.pattern} *+=)")
_KEYWORD = re.compile(r"(history|start|equilibrium|guess|noise)(?: ++(?:of|on|for)(?= ++\w))?(?: ++|: *+)(?=\w)", re.I)
_OF_STATE = re.compile(r"([^(]++)(?:\( *+(?:(?P<now>t)|(?P<zero>(?:t *+= *+)?0\.?0*+)|t *+(?:<=?|≤) *+0) *+\))?")
_DETAIL = re.compile(r'(?<=[\w).])(?<!\bt) ++(?=(?:from|in|for) )|(?<=[\w). ])(?="_*+")')
_RANGE = re.compile(r"(?:from\b(?P<min>.+?))?(?:\bto\b(?P<max>.+))?|in *+\((?P<low>[^,]++),(?P<high>.+)\)")
_DASHED_RANGE = re.compile(r"from ++(?P<min>[\d.]++) *+- *+(?P<max>[\d.]++)")
_PAST = re.compile(r"(?:for ++)?(?:(?:[^<≤]*+(?:<=?|≤) *+)?t *+(?:<=?|≤) *+0|t *+(?:in|∈) *+\([^,]++, *+0\))")
_LATER = re.compile(r"(?:, *+(?:for )?| for ) *+t *+(?:>=?|≥) *+0$")
_LINK = re.compile(rf"({NAME.pattern}'*+(?:\(0\))?) *+=(?!=)")
_TIME_NAMES = {"d": "day", "h": "hour", "min": "minute", "s": "second"}
_INVERSE = r"(?:⁻¹|\^-1|\^\(-1\))"
_TIME_UNIT = re.compile(
    rf"(?P<number>[-+.\deE]++(?: *+\* *+10(?:\^-?\d++|\^\(-?\d++\)|⁻?[{RAISED}]++))?) *+(?P<open>\()?"
    rf"(?P<unit>(?:1?/|per )? *+(?P<name>(?:second|minute|hour|day|week|month|year)s?|ms|min|[dhs](?={_INVERSE}))"
    rf"(?:{_INVERSE}|-1)?)(?(open)\))"
)


class NoEquations(MistakeInText):
    """No line has a derivative on its left that can be read."""


def has_derivative(source: str) -> bool:
    """Whether any line has one on its left."""
    return any(_DERIVATIVE.search(line.partition("=")[0]) for line in code_of(source).split("\n") if "=" in line)


class PaperNotation:
    """`tables` is the result. `kernel_texts` and `table_texts` say where those stand, for rewriting them."""

    def __init__(self, source: str) -> None:
        self._source, self._section = source, ""
        self.tables: dict[str, Any] = defaultdict(dict, _heading(source))
        self.kernel_texts: dict[str, Excerpt] = {}
        self.table_texts: dict[str, Excerpt] = {}
        self.line_ends: dict[int, int] = {}  # by where each value begins
        self.time_units: dict[str, str] = {}  # those written right after a number, each with its first value
        code, self._bodies = without_tables(code_of(source))
        if len(code) - code.count(" ") - code.count("\n") - code.count("_") > 2 * MAX_EXPRESSIONS:
            raise DelayDashError(f"The expressions have too many characters; the limit is {MAX_EXPRESSIONS:,}.")
        _refuse_braces(source, code)
        self._code = _in_time_t(code)
        found = list(itertools.islice(statements(self._code), MAX_STATEMENTS + 1))
        if len(found) > MAX_STATEMENTS:
            raise DelayDashError(f"The model has too many lines; the limit is {MAX_STATEMENTS:,}.")
        self._defined = {each.partition("=")[0].strip() for each in found}
        # In d = 0.01 d⁻¹ the second d can only be a unit, and then so is that of c = 3 d⁻¹.
        sides = (each.partition("=") for each in found)
        units = ((name.strip(), _TIME_UNIT.match(right.strip())) for name, _, right in sides)
        self._defined -= {name for name, unit in units if unit and unit["name"] == name}
        others = [each for each in found if not self._read_equation(each)]
        self._states = {
            key.rstrip("'") + "'" * k for key in self.tables["equations"] for k in range(key.count("'"))
        }  # fmt: skip
        if not self._states:
            raise NoEquations(NO_EQUATIONS)
        self._event: list[Excerpt] = []  # the actions of the trigger just read
        for statement in others:
            self._read(statement)
        # The start is the history too, unless that has a line of its own.
        for state in [each for each in self.tables["start"] if each not in self.tables["history"]]:
            if state in self.tables["parameters"] or f"{state}(t)" in self.tables["parameters"]:
                continue  # no state, as the document will say
            self.tables["history"][state] = self.tables["start"].pop(state)

    def doubts(self) -> list[str]:
        if len(self.time_units) < 2:
            return []
        values = listing([quote(value) for value in self.time_units.values()])
        return [f"Units are not converted, so {values} are taken as plain numbers in one unit of time."]

    def _put(self, section: str, key: Excerpt, entry: Any) -> None:
        if key in self.tables[section]:
            what = f"The {section} of {key}" if section in STATE_TABLES else quote(key)
            raise mistake_at(key, f"{what} is given twice. Remove one of the two.")
        self.tables[section][key] = entry

    def _read_equation(self, statement: Excerpt) -> bool:
        sign = SIGN.search(statement)
        if not sign or sign[0] != "=" or EVENT.match(statement) or _KEYWORD.match(statement):
            return False
        left, right = statement.part(0, sign.start()), statement.part(sign.end())
        if not _DERIVATIVE.search(left) or left[-1] in "+-*/" or left.count("(") > left.count(")"):
            return False
        if re.search(r"\) *+(?:'|/ *+dt)|/ *+dt *+\(", left.replace("(t)", "")) and re.search(r"\( *+t *+-", left):
            raise mistake_at(left, f"In {quote(left)}, {NEUTRAL}")
        words = _tokens(left)
        if not (primed := [word for word in words if word.kind == "name" and word.text.endswith("'")]):
            return False
        highest, rest = max(primed, key=lambda word: word.text.count("'")), "".join(w.text for w in words[1:])
        key = Excerpt(highest.text, left.start + highest.position)
        if rest.startswith("(t-") and len(primed) == 1:
            raise mistake_at(left, f"In {quote(left)}, {NEUTRAL}")
        if words[0] is highest and (rest in ("(0)", "(t<0)", "(t≤0)") or _PAST.search(right[-30:].rpartition(")")[2])):
            return False
        if words[0] is highest and key.rstrip("'") + "''" in self.tables["equations"] and key.count("'") == 1:
            return False  # the state x' of a second derivative
        if later := _LATER.search(right, max(0, len(right) - 30)):
            statement, right = (
                statement.part(0, later.start() + right.start - statement.start),
                right.part(0, later.start()),
            )
        self._put("equations", key, right if words[0] is highest and rest in ("", "(t)") else statement)
        return True

    def _read(self, statement: Excerpt) -> None:
        event, self._event = self._event, []
        if header := re.fullmatch(rf"\(({'|'.join(STATE_TABLES)}|parameters)\)", statement):
            self._section = header[1].replace("parameters", "")
            return
        if EVENT.match(statement):
            return self._read_event(statement)
        if re.match(r"if\b[^:<>≤≥]*+[<>≤≥][^:]*+:", statement):
            raise mistake_at(statement, f"An event begins with 'when', as in {quote('when' + statement[2:], 70)}.")
        if event and statement.lower() == "stop":
            return self._continue_event(event, statement)
        if leading := _LEADING.match(statement):
            statement = statement.part(leading.end())
        if not (sign := SIGN.search(re.sub(r"\(t *+= *+0\)", lambda found: "_" * len(found[0]), statement))):
            if statement.lower().startswith("stop"):
                raise mistake_at(
                    statement, f"A run is stopped by an event, as in 'when {min(self._states)} > 2: stop'."
                )
            raise mistake_at(statement, f"{quote(statement)} has no '='. If it is a comment, begin it with #.")
        left, right = statement.part(0, sign.start()), statement.part(sign.end())
        if not left:
            raise mistake_at(statement, f"A name should come before {quote(sign[0])}.")
        if event and self._continues(event[-1], left):
            self._continue_event(event, statement)
        elif left[-1] in "+-*/" and not (left[-1] == "*" and left[:-1] in self._states):
            raise mistake_at(statement, f"Say when this happens, as in {quote(f'at 10: {statement}', 70)}.")
        elif sign[0] == "~" or is_kernel(right):
            self._put("kernels", left, kernel_entry(left, right))
            self.kernel_texts[left] = right
        elif right.end in self._bodies:
            self._read_input(left, self._bodies[right.end])
        else:
            self._read_chain(left, right)

    def _read_chain(self, left: Excerpt, right: Excerpt) -> None:
        """E(0) = R(0) = 0 starts both at 0, and a = b = 1 makes a follow b."""
        lefts = [left]
        while len(lefts) <= MAX_STATES and (link := _LINK.match(right)):
            lefts.append(right.part(0, link.end(1)))
            right = right.part(link.end())
        for left, following in zip(lefts, [*lefts[1:], right], strict=True):
            self._read_value(left, following if "(" not in following else right)

    def _continue_event(self, actions: list[Excerpt], statement: Excerpt) -> None:
        gap = " " * (statement.start - actions[-1].end - 1)
        actions[-1], self._event = Excerpt(f"{actions[-1]},{gap}{statement}", actions[-1].start), actions

    def _continues(self, action: Excerpt, left: Excerpt) -> bool:
        """Whether an assignment belongs to the event before it: by its sign, or by its place."""
        between = self._code[action.end : left.start]
        attached = "\n" not in between or between.endswith(" ")
        return left[-1] in "+-*/" or (attached and left in self._states)

    def _read_event(self, statement: Excerpt) -> None:
        found, colon = EVENT.match(statement), statement.find(":")
        assert found
        if colon < 0 or not statement[found.end() : colon].strip():
            example = f"{found[1].lower()} {'t > ' * (found[1].lower() == 'when')}10: {min(self._states)} += 1"
            raise mistake_at(statement, f"An event has a colon between when and what, as in {quote(example)}.")
        time = re.compile(r"t *+= *+" if found[1].lower() == "at" else "").match(statement, found.end())
        first = time.end() if time else found.end()
        key = Excerpt(found[1].lower().ljust(first) + statement[first:colon], statement.start)
        self._event = self.tables["events"].setdefault(key, [])
        self._event.append(statement.part(colon + 1))

    def _read_value(self, left: Excerpt, right: Excerpt) -> None:
        if (past := re.fullmatch(r"(\w++) *+\( *+[^\W\dt] *+\)", left)) and past[1] in self._states:
            raise mistake_at(left, f"Write the past in terms of t, as in {quote(f'history {past[1]} = 1 + t/10')}.")
        table, (value, details) = "", self._details(right)
        if keyword := _KEYWORD.match(left):
            table, left = keyword[1].lower().replace("guess", "equilibrium"), left.part(keyword.end())
        elif left.endswith("*"):
            table, left = "equilibrium", left.part(0, -1)
        found = _OF_STATE.fullmatch(left)
        words = _tokens(left.part(0, found.end(1))) if found else []
        name = Excerpt(words[0].text, left.start) if len(words) == 1 else left
        if details.pop("past", False) or (found and "(" in left and not (found["now"] or found["zero"])):
            table = table or "history"
        table = table or ("start" if found and found["zero"] else self._section if name in self._states else "")
        if not table and name in self._states:
            raise mistake_at(left, f"{name} is a state. For its first value, write {name}(0) in place of {left}.")
        if not table and left.partition("(")[0].strip() in self._states:
            raise mistake_at(left, f"Time starts at 0. For the first value, write {left.partition('(')[0]}(0) here.")
        if not table:
            return self._put("parameters", left, {"value": value, **details})
        if details.keys() & {"min", "max"}:
            raise mistake_at(right, "Only a parameter has a slider's range. Leave it out here.")
        self._put(table, name, value)
        if details:
            self.tables["states"].setdefault(name, {}).update(details)

    def _details(self, right: Excerpt) -> tuple[Excerpt, dict[str, Any]]:
        """A value, and what follows it: a range, a label, a unit, or "for t < 0"."""
        parts = []
        for piece in split(right, ","):
            cuts = [0, *(found.end() for found in _DETAIL.finditer(piece)), len(piece)]
            parts += [piece.part(first, last) for first, last in itertools.pairwise(cuts)]
        value, details = parts[0], dict[str, Any]()
        self.line_ends[value.start] = right.end
        last_number = len(value) - len(PLUS_MINUS.split(value)[-1].lstrip())
        if (unit := _TIME_UNIT.fullmatch(value, last_number)) and not any(
            unit["name"] in each for each in (self._defined, self._states)
        ):
            self.time_units.setdefault(_TIME_NAMES.get(unit["name"], unit["name"].removesuffix("s")), value)
            value, details["unit"] = value.part(0, unit.end("number")), re.sub("^/", "1/", unit["unit"])
        for part in filter(None, parts[1:]):
            as_written = self._source[part.start : part.end]
            if re.fullmatch('"_*"', part):
                details["label"] = as_written[1:-1]
            elif len(part) < 200 and _PAST.fullmatch(part):
                details["past"] = True
            elif len(part) < 200 and (ends := _DASHED_RANGE.fullmatch(part) or _RANGE.fullmatch(part)):
                for group in (group for group, end in ends.groupdict().items() if end):
                    details["min" if group in ("min", "low") else "max"] = part.part(*ends.span(group))
            elif part.startswith("in "):
                details["unit"] = as_written[3:].strip()
            elif part[0].isdigit() and value[-1:].isdigit() and part.start == value.end + 1:
                raise mistake_at(right, f"A comma is out of place. {COMMAS}")
            else:
                hint = 'A value may be followed by its range, label and unit: a = 2, from 0 to 5, "growth", in 1/day.'
                raise mistake_at(part, f"{quote(as_written)} is not understood. {hint}")
        return value, details

    def _read_input(self, left: Excerpt, body: Excerpt) -> None:
        name = left.part(0, left.index("(")) if re.fullmatch(r"\w++ *+\( *+t *+\)", left) else left
        rows = [row for row in re.split(r"[\n;()]", body) if row.strip(", ")]
        if len(rows) > MAX_ROWS:
            raise mistake_at(name, f"The table of {name} has {len(rows):,} rows; the limit is {MAX_ROWS:,}.")
        numbers = numbers_in(body)
        widths = [len(row.replace(",", " ").split()) for row in rows]
        if not rows or len(numbers) % 2 or (len(rows) > 1 and set(widths) != {2}):
            row = next((row.strip() for row, width in zip(rows, widths, strict=True) if width != 2), "")
            problem = f"Each row of a table is a time and a value, such as '1.5, 20', and {quote(row)} is not."
            raise mistake_at(body, problem, body.find(row), len(row))
        self._put("inputs", name, {"times": numbers[::2], "values": numbers[1::2]})
        self.table_texts[name] = body


def _tokens(left: Excerpt) -> list[Token]:
    try:
        return tokens(left)[:-1]
    except Mistake as mistake:
        raise mistake.explain("the left side", left) from None


def _refuse_braces(source: str, code: str) -> None:
    """Those of k_{on} would be read as the brackets of a function."""
    for found in re.finditer(r"(?<!\w)(\w++)(?<=_)\(([^()\n]{1,40})\)", code):
        if source[found.end(1)] == "{":
            stem, index = found[1], found[2]
            plain = stem + index if re.fullmatch(r"\w+", index) else f"{stem[:-1]}({index})"
            raise mistake_at(Excerpt(found[0], found.start()), f"A subscript takes no braces. Write {quote(plain)}.")


def _heading(source: str) -> dict[str, str]:
    """The comment on the first line is the name, and those right under it are the description."""
    comments = itertools.takewhile(lambda line: line.lstrip().startswith("#"), source.lstrip().split("\n"))
    name, *rest = [line.strip().strip("#").strip() for line in comments] or [""]
    return {"name": name, "description": " ".join(filter(None, rest))}


def _in_time_t(code: str) -> str:
    """dX/dT makes T the time."""
    if not (found := _OTHER_TIME.search(code)):
        return code
    letter = found[1]
    if re.search(rf"\bd?t\b|^ *+d?{letter} *+['=/]", code, re.MULTILINE):
        raise mistake_at(Excerpt(letter, found.start(1)), f"Use t for the time throughout, and dt for d{letter}.")
    return re.sub(rf"\b(d?){letter}(?=2? *+=|²|\b)", r"\1t", code)
