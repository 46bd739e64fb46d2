"""Where a curve's waves lie.

s(x) is a straight line plus sine waves that vanish at the least and the greatest x. So the coefficient of x is the
curve's mean slope, and outside the data the curve goes straight on. If x has a long tail, the waves lie along its
asinh, and the coefficient of x is only a part of the slope.
"""

from __future__ import annotations

import numpy as np

from core.graph.columns import Transform
from core.graph.data import Array

MAX_RANGE = 8.0
"""Values whose range is more than this many interquartile ranges have a long tail. A normal sample's is about 5."""


def curve_axis(transform: Transform, distinct: Array) -> tuple[Transform, bool]:
    """The map of some sorted values onto [0, 1], and whether it is stretched to give a long tail less of the room."""
    low, high = np.quantile(distinct, [0.25, 0.75])
    stretched = bool(np.ptp(distinct) > MAX_RANGE * (high - low))
    if stretched:
        # asinh is straight about its centre and a logarithm far from it. The centre is where the values are densest.
        count = max(1, len(distinct) // 4)
        widths = distinct[count:] - distinct[:-count]
        centre, width = distinct[widths.argmin() + count // 2], widths.min()
        transform = transform.then("add", -centre).then("multiply", 1 / width).then("asinh")
        distinct = np.arcsinh((distinct - centre) / width)
    return transform.then("add", -distinct[0]).then("multiply", 1 / np.ptp(distinct)), stretched
