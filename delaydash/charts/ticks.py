"""Tick labels in Bokeh as people write numbers: 0, 2500, 1.5×10⁷."""

from __future__ import annotations

from bokeh.models import CustomJSTickFormatter, PlainText

from .description import Axis

_CODE = """
const word = words.find(([at]) => at === tick);
if (word) return word[1];
const size = log ? tick : Math.max(...ticks.map(Math.abs));
if (Math.abs(tick) <= 1e-14 * size) return "0";
const value = Number(tick.toPrecision(14));
if (size >= 1e-3 && size < 1e6) return String(Number(value.toFixed(Math.max(0, 13 - Math.ceil(Math.log10(size)))))).replace("-", "−");
const [mantissa, exponent] = value.toExponential().split("e");
const power = [...exponent.replace("+", "")].map((sign) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[sign] ?? "⁻").join("");
return `${mantissa === "1" ? "" : `${mantissa}×`}10${power}`.replace("-", "−");
"""  # noqa: E501


def formatter_arguments(axis: Axis) -> dict[str, object]:
    return {"log": axis.log, "words": [[float(at), text] for at, text in (axis.ticks or {}).items()]}


def tick_formatter(axis: Axis) -> CustomJSTickFormatter:
    """It also writes the axis's words. As label overrides, Bokeh would go on showing them after they are removed."""
    return CustomJSTickFormatter(code=_CODE, args=formatter_arguments(axis))


def literal(text: str) -> str | PlainText:
    """Bokeh would typeset a label between mathematics delimiters."""
    return PlainText(text=text) if "$" in text or "\\" in text else text
