"""Colours and sizes of the plots, for each theme and for presenting."""

from dataclasses import dataclass

from .description import Color

FONT = "-apple-system, Segoe UI, Roboto, Liberation Sans, system-ui, sans-serif"

# Okabe and Ito's colours, which colour-blind readers can tell apart; lightened on the dark ground.
_LIGHT: dict[Color, int] = {
    "blue": 0x0072B2,
    "orange": 0xE69F00,
    "green": 0x009E73,
    "purple": 0xCC79A7,
    "sky": 0x56B4E9,
    "red": 0xD55E00,
    "yellow": 0xB8A800,
    "ink": 0x1B2430,
    "grey": 0x7C8796,
}
_DARK: dict[Color, int] = _LIGHT | {
    "blue": 0x4AA3E8,
    "green": 0x2CC79C,
    "sky": 0x8FD3F8,
    "red": 0xFF7F3F,
    "yellow": 0xF0E442,
    "ink": 0xEEF2F7,
    "grey": 0x929DAD,
}


@dataclass(frozen=True)
class Theme:
    dark: bool = False
    presenting: bool = False

    @property
    def stroke(self) -> float:
        """The factor on line widths."""
        return 1.8 if self.presenting else 1.0

    @property
    def marker(self) -> float:
        """The factor on marker sizes."""
        return 1.35 if self.presenting else 1.0

    @property
    def font_pixels(self) -> int:
        return 16 if self.presenting else 12

    @property
    def grid(self) -> str:
        return "#2a3442" if self.dark else "#e9edf2"

    @property
    def text(self) -> str:
        return "#c3ccd8" if self.dark else "#434e5c"

    def rgba(self, color: Color, alpha: float = 1.0) -> int:
        """The colour as 0xRRGGBBAA."""
        return (_DARK if self.dark else _LIGHT)[color] << 8 | round(255 * alpha)

    def hex(self, color: Color) -> str:
        return f"#{self.rgba(color) >> 8:06x}"

    def css(self, color: Color, alpha: float = 1.0) -> str:
        return f"#{self.rgba(color, alpha):08x}"
