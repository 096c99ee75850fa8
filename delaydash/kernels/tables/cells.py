"""What a single cell can hold."""

from __future__ import annotations

import re

from ...text import DASHES

TIDY = str.maketrans(dict.fromkeys(DASHES, "-") | dict.fromkeys("\u00a0\u202f\u2009", " ") | {"\u200b": None})

_SPELLINGS = {
    "ns": "ns nanosecond nanoseconds",
    "µs": "μs us usec microsecond microseconds",
    "ms": "ms msec millisecond milliseconds",
    "seconds": "s sec secs second seconds sekunden secondes segundos",
    "minutes": "min mins minute minutes minuten minutos",
    "hours": "h hr hrs hour hours stunde stunden heure heures hora horas",
    "days": "d day days tag tage tagen jour jours dia dias día días giorni dagen",
    "weeks": "w wk wks week weeks woche wochen semaine semaines semana semanas",
    "months": "mo month months monat monate mois meses",
    "years": "y yr yrs year years jahr jahre ans años",
    "generations": "generation generations",
}
UNITS = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}

_DIGITS = r"(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?"
_IN_GROUPS = r"[1-9]\d{0,2}(?:[.,' ]\d{3})+(?:[.,]\d*)?"
_NUMBER = rf"(?:{_DIGITS}|{_IN_GROUPS})"
_UNIT = rf"(?: *(?P<unit>%|{'|'.join(UNITS)})\.?)?"

NUMBER = re.compile(rf"[-+]?{_DIGITS}")
AMOUNT = re.compile(rf"(?P<low>[-+]?{_NUMBER})(?: *(?:-+|to) *(?P<high>{_NUMBER}))?{_UNIT}", re.IGNORECASE)
INTERVAL = re.compile(rf"[(\[] *(?P<low>[\d.e+]+) *[,;] *(?P<high>[\d.e+]+) *[)\]]{_UNIT}", re.IGNORECASE)
DAYS_AND_CLOCK = re.compile(r"(\d+) days?,? (\d\d?):(\d\d):(\d\d(?:\.\d+)?)")  # a time difference, as pandas writes it
CENSORED = re.compile(
    r"(?:[<>≤≥]=?|over|under|above|below|(?:more|less) than|at (?:least|most)|up to) *[\d.,]+ *\w*"
    r"|[\d.,]+ *[^\W\d]* *(?:\+|or (?:more|less|longer)|and (?:over|above)|\(?cens\w*\.?\)?) *[^\W\d]*"
    r"|censored|[(\[][\d.]+, *inf[)\]]",
    re.IGNORECASE,
)
MISSING = re.compile(
    r"|#N/A|#[A-Z/0]+[!?]|<NA>|n[/.]?[ad]\.?|nan|nat|null|none|missing|unknown|\?+|-+|\.", re.IGNORECASE
)
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
DATE = re.compile(
    rf"(?P<day>\d{{4}}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d\d){{1,2}}"
    rf"|\d\d?[-/. ]*{_MONTH}[-/, ]*\d{{2,4}}|{_MONTH}[- ]\d\d?[-, ]+\d{{2,4}})"
    r"(?:[T ]+(?P<clock>\d\d?:\d\d.*))?",
    re.IGNORECASE,
)
STARTS_WITH_NUMBER = re.compile(r"[-+]?[.,]?\d")


def is_value(cell: str) -> bool:
    """Whether the cell is a measurement of some kind, and so no name or note."""
    return any(form.fullmatch(cell) for form in (AMOUNT, DATE, CENSORED, INTERVAL, DAYS_AND_CLOCK))


def unit_of(text: str) -> str:
    """The unit of time that the text spells, if any."""
    return UNITS.get(text.casefold().strip("()[]. "), "")
