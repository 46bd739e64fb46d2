"""Numbers written with as many digits as their uncertainty supports."""

from __future__ import annotations

import math

_SECOND_FIGURE_BELOW = 2.5
"""One figure would misstate a standard deviation with smaller leading digits by over a fifth."""
_EXACT_BELOW = 1e-149
"""The engine gives an exact value the least variance that it can hold, whose root is 1e-150."""
_MAX_FIGURES = 14
_EXACT_FIGURES = 6
_PLAIN_DECIMALS = 6
_PLAIN_ZEROS = 5
_PLAIN_SIZE = 1e15


def rounded(std: float, *values: float, figures: int = 1) -> tuple[str, ...]:
    """The values as text, all ending at the last digit that is kept of `std`.

    `std` keeps `figures` significant figures, and at least two if it starts below 2.5 or is 10 or more. Where it is
    zero or not finite, the values keep six.
    """
    std = float(std)
    if not _EXACT_BELOW < std < math.inf:
        return tuple(_text(0.0 if value == std <= _EXACT_BELOW else float(value), None) for value in values)
    if float(f"{std:.1e}"[:3]) < _SECOND_FIGURE_BELOW or std >= 10:
        figures = max(figures, 2)
    last = _exponent(std, max(figures, 2)) - figures + 1
    return tuple(_text(float(value), last) for value in values)


def plus_minus(mean: float, std: float, figures: int = 1) -> str:
    """Such as “1.99 ± 0.03”. A value that is known exactly stands alone."""
    return " ± ".join(rounded(std, mean, std, figures=figures)[: 1 if std <= _EXACT_BELOW else 2])


def _exponent(value: float, figures: int) -> int:
    """The power of ten of the first digit, after rounding."""
    return int(f"{value:.{figures - 1}e}".partition("e")[2])


def _text(value: float, last: int | None) -> str:
    """`last` is the power of ten of the last digit to keep."""
    if not math.isfinite(value):
        return "undefined" if math.isnan(value) else "∞" if value > 0 else "−∞"
    if last is None or abs(value) > 10.0 ** min(last + _MAX_FIGURES, 308):
        text = f"{value + 0.0:.{_EXACT_FIGURES if last is None else _MAX_FIGURES}g}"
    else:
        value = round(value, -last) + 0.0
        if -_PLAIN_DECIMALS <= last <= _PLAIN_ZEROS and abs(value) < _PLAIN_SIZE:
            text = f"{value:.{max(0, -last)}f}"
        else:
            text = f"{value:.{max(0, _exponent(value, 16) - last)}e}" if value else "0"
    mantissa, _, exponent = text.partition("e")
    return (f"{mantissa}e{int(exponent)}" if exponent else mantissa).replace("-", "−")
