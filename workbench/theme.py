"""The page's colours (see canvas/src/shell/theme.css), for plots that Python draws."""

from typing import NamedTuple


class Colours(NamedTuple):
    surface: str
    border: str
    ink: str
    muted: str
    series: tuple[str, ...]
    """Okabe and Ito's colour-blind-safe hues. The first four are Gaussian, Gamma, log-normal and log-gamma."""


COLOURS = {
    "light": Colours(
        "#ffffff", "#dfe2e7", "#1b2230", "#5d6677",
        ("#0072b2", "#d55e00", "#009e73", "#b8569a", "#e69f00", "#56b4e9", "#8c8420", "#1b2230"),
    ),
    "dark": Colours(
        "#1c2028", "#353c4a", "#e7eaf0", "#9ea7b8",
        ("#56b4e9", "#f08a3c", "#2fc79b", "#e096c2", "#e6b422", "#3d83c4", "#f0e442", "#e7eaf0"),
    ),
}  # fmt: skip
