"""Rows whose category nothing observed depends on, as where a mixture's outcome is missing.

Such a row tells nothing of what generates its category. Yet under mean field its belief would count as an observation
of that, and make it too sure. So the generating factor leaves the row out, and only predicts it.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from core.graph.axes import sum_to
from core.graph.data import Array
from core.structure.expressions import Gaps
from core.structure.variables import Factor


def barren_rows(gaps: Gaps) -> Iterator[tuple[Factor, Array]]:
    """Each generating factor that has such rows, with a mask of them. Tied categories are left as they are."""
    groups, axes = gaps.groups, gaps.axes
    active = set(groups.active)
    for group in groups.categories:
        member, shape = group.members[0], groups.run_shape(group.members[0], axes)
        if member.data or member.name in groups.structure.graph.evidence:
            continue
        sources = [f for f, port in member.factors if f in active and port == f.letter.output]
        others = [factor for factor in group.scopes if factor not in sources and not factor.letter.deterministic]
        if len(sources) != 1 or not others or any(scope.variables != (member,) for scope in group.scopes.values()):
            continue
        (source,) = sources
        inputs = [variable for variable in source.variables.values() if variable is not member]
        if all(v.data for v in inputs) or len(source.category_ports) > 1 or groups.run_shape(source, axes) != shape:
            continue
        informed = np.zeros(axes.single)
        for factor in active.intersection(others):
            present = gaps.presence(factor)
            informed = informed + (1 if present is None else sum_to(present, groups.run_shape(factor, axes), shape))
        if not informed.all():
            yield source, informed == 0
