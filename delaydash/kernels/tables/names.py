"""What a column's name says about it."""

from __future__ import annotations

import enum
import functools
import re
import unicodedata

from .cells import UNITS


class Role(enum.Enum):
    LAG = enum.auto()  # delay, incubation_days
    DURATION = enum.auto()  # days, time: the lag, unless a column is named more plainly
    CLOCK = enum.auto()  # day, year, age: the lag only if nothing else can be
    WEIGHT = enum.auto()
    EVENT = enum.auto()  # onset, date
    SUBJECT = enum.auto()  # patient, sex: each row is an individual
    UNIT = enum.auto()
    CENSORING = enum.auto()
    PARTIAL = enum.auto()  # upper, cumulative: about lags or weights, but not to be taken for them
    OTHER = enum.auto()  # row numbers, spreads, notes and conditions
    UNKNOWN = enum.auto()


LAG_ROLES = (Role.LAG, Role.DURATION, Role.CLOCK)


def _plain(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c))


def _vocabulary(text: str) -> frozenset[str]:
    return frozenset(_plain(text).split())


_LAGS = _vocabulary("""
    lag lags lagtime timelag lagdays delay delays delaytime tau τ latency latencies latent incubation duration
    durations deadtime wait waiting rtt sojourn transit residence retention maturation gestation development
    developmental turnaround eclipse prepatent verzögerung verzoegerung totzeit dauer latenz inkubationszeit
    wartezeit retard délai durée retraso retardo demora duración atraso ritardo durata vertraging задержка
""")
_DURATIONS = _vocabulary("time times period periods interval intervals elapsed stay los zeit temps tiempo tempo время")
_CLOCKS = _vocabulary("t age day week month year hour minute second generation tag woche monat jahr jour dia")
_WEIGHTS = _vocabulary("""
    weight weights wt wgt count counts freq frequency frequencies prob probability probabilities density pmf pdf share
    proportion prop fraction percent percentage pct tally occurrences abundance anzahl gewicht häufigkeit haeufigkeit
    anteil effectif effectifs fréquence poids frecuencia peso frequenza aantal вес частота количество
""")
_NUMBER_OF = _vocabulary("n number num no nr nb nombre número")
_COUNTED = _vocabulary("""
    cases animals individuals patients subjects people persons participants observations samples events females males
    adults eggs larvae pupae insects birds fish mice plants seeds cells packets requests deaths emerged hatched
    germinated fälle tiere cas casos
""")
_SUBJECTS = _vocabulary("""
    subject subj patient participant person individual animal case specimen mouse rat bird female plant cell host sex
    gender proband tier sujet paciente
""")
_NEVER = _vocabulary("""
    id ids idx index uid pid code key rank unnamed sd std stdev stddev dev deviation se sem stderr err error errors
    var variance sigma σ cv ci iqr spread uncertainty jitter tolerance kg g mg lb lbs hz khz mm cm km body
""")
_OTHERS = _vocabulary("""
    row record entry item serial seq sample replicate rep trial run test experiment batch block plot
    site station location region country ward group cohort treatment species strain stage type name label note notes
    comment comments remark remarks temp temperature humidity ph dose mass height pressure voltage speed load flow
    lat lon latitude longitude channel sensor device machine packet nest cage tank season
""")
_EVENTS = _vocabulary("""
    date dates datetime timestamp datum fecha doy julian onset report reported start end begin stop exposure exposed
    infection infected admission admitted discharge diagnosis birth born death sent received arrival departure
""")
_PARTIAL = _vocabulary("lower upper low high lo hi max maximum minimum left right cum cumulative cumul cdf")
_CENSORING = _vocabulary("censored censor censoring cens")
_UNIT_NAMES = _vocabulary("unit units uom einheit unité unidad")
_UNITS = {_plain(spelling): unit for spelling, unit in UNITS.items()}


def words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", _plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)))


def named_unit(name: str) -> str:
    """The unit of time in a name such as lag_days or "delay (ms)"."""
    parts = words(name)
    units = {_UNITS[word] for word in parts if word in _UNITS and (len(word) > 1 or word != parts[0])}
    return units.pop() if len(units) == 1 else ""


def could_number_rows(name: str) -> bool:
    """Whether the name, such as "n", suits both a count and a running number."""
    return set(words(name)) <= _NUMBER_OF


@functools.lru_cache(maxsize=1024)
def role(name: str) -> Role:
    found = _role(name)
    if found is Role.UNKNOWN and not name.isascii():
        # Cyrillic from Windows arrives as if it were Windows-1252.
        return _role(name.encode("cp1252", "replace").decode("cp1251", "replace"))
    return found


def _role(name: str) -> Role:
    """The first rule that applies decides, so that lag_sd is no lag and "patient delay" is one."""
    parts = set(words(name))
    if not parts:
        return Role.WEIGHT if "%" in name else Role.UNKNOWN if name.strip("# ") else Role.OTHER
    units = {
        word for word in parts - _CLOCKS if word in _UNITS and (len(word) > 1 or (word in "dhs" and len(parts) > 1))
    }
    timed = parts & (_LAGS | _DURATIONS) or units
    rules = (
        (parts & _CENSORING, Role.CENSORING),
        (parts & _UNIT_NAMES and not units and not re.search(r"[(\[]| in ", name), Role.UNIT),
        (parts & _NEVER, Role.SUBJECT if parts & _SUBJECTS else Role.OTHER),
        (parts & _PARTIAL, Role.PARTIAL),
        (parts & _WEIGHTS or parts in ({"w"}, {"p"}, {"f"}), Role.WEIGHT),
        (parts & {"date", "timestamp"}, Role.EVENT),
        (parts & _NUMBER_OF and (parts & _COUNTED or "of" in parts) and not units, Role.WEIGHT),
        (parts & _LAGS or parts >= {"serial", "interval"} or parts >= {"dead", "time"}, Role.LAG),
        (parts & _COUNTED and not timed, Role.WEIGHT),
        (parts & _EVENTS and not units and not parts & {"to", "since", "until"}, Role.EVENT),
        (timed and "age" not in parts, Role.DURATION),
        (parts & _CLOCKS, Role.CLOCK),
        (parts & _SUBJECTS, Role.SUBJECT),
        (parts <= _NUMBER_OF or parts in ({"n", "obs"}, {"sample", "size"}), Role.WEIGHT),
        (parts & _OTHERS, Role.OTHER),
    )
    return next((found for applies, found in rules if applies), Role.UNKNOWN)
