"""Problems that only a block's precision matrix shows: too much fill-in, and directions that nothing determines."""

from __future__ import annotations

from collections.abc import Iterator
from math import prod

import numpy as np

from core import limits
from core.checking.values import first_copy
from core.graph.data import Array
from core.linear.affine import Affine
from core.linear.ordering import TooLarge
from core.linear.system import System, flatten
from core.problems import Problem
from core.structure import index_of
from core.structure.block_functions import BlockFunctions, Key
from core.structure.blocks import Block
from core.structure.expressions import Gaps
from core.structure.groups import Groups
from core.structure.variables import Variable

_RIDGE = 1e-13
"""Added to the diagonal, relatively. A variance that is halved when the ridge grows tenfold rests on it alone."""
_PLAIN_RANK = 1e-3


def block_problems(groups: Groups) -> Iterator[Problem]:
    """Most blocks are plainly proper and small enough, and are not assembled."""
    if not groups.blocks:
        return
    axes, gaps = groups.axes, Gaps(groups, groups.axes)
    keys: list[Key] = [*groups.structure.variables.values(), *groups.factors]
    shape = {key: groups.run_shape(key, axes) for key in keys}
    for block in groups.blocks:
        doubtful = [member for member in block.free if not _has_prior(member, gaps)]
        if not doubtful and not _may_be_too_large(block, groups):
            continue
        functions = BlockFunctions(
            block, gaps, shape, lambda outside: Affine(np.zeros((*axes.single, outside.dim or 1)))
        )
        try:
            system = functions.system(joint=True)
        except TooLarge:
            yield from [too_large(block)] if block.joint else []
            continue
        yield from _undetermined(doubtful, functions, system)


def too_large(block: Block) -> Problem:
    names = ", ".join(map(str, block.free[:4])) + ", …" * (len(block.free) > 4)
    if not block.joint:
        return block.free[0].problem("limit", f"The rows on {names} take over {limits.NUMBERS:,} numbers. Use fewer.")
    message = (
        f"A joint belief about {names} would hold over {limits.NUMBERS:,} numbers. Switch to mean field "
        "(structured=False), or use fewer groups that cross."
    )
    return block.free[0].problem("joint-too-large", message)


def _has_prior(variable: Variable, gaps: Gaps) -> bool:
    senders = gaps.groups.senders(variable)
    return any(port == factor.letter.output and gaps.presence(factor) is None for factor, port in senders) or (
        is_spanned(variable, gaps.groups)
    )


def is_spanned(weights: Variable, groups: Groups) -> bool:
    """Whether an ungated softdot observes every copy of the weights through features that are plainly of full rank."""
    for factor, port in groups.senders(weights):
        if (partner := factor.partner(port)) and factor not in groups.gates.of:
            features, observed = partner.data, factor.output.data
            if features is None or observed is None or not set(partner.plates).isdisjoint(weights.plates):
                continue
            given = (variable.data for variable in factor.variables.values())
            if all(data is None or np.isfinite(data.values).all() for data in given):
                rows = features.values.reshape(-1, partner.dim or 1)
                if np.linalg.matrix_rank(rows, rtol=_PLAIN_RANK) == (weights.dim or 1):
                    return True
    return False


def _may_be_too_large(block: Block, groups: Groups) -> bool:
    """Elimination fills in little unless copies meet along two plates, or through two indices."""
    sizes = [prod(groups.axes.shape(member.plates)) for member in block.free]
    width = sum(member.dim or 1 for member in block.free)
    maps = [factor for member in block.derived if (factor := groups.derivations.source[member]).along]
    crossings = {index_of(factor) or factor.along for factor in maps}
    return block.joint and (sum(sizes) * width * (sum(sizes) if len(crossings) > 1 else 10) > limits.NUMBERS)


def _undetermined(doubtful: list[Variable], functions: BlockFunctions, system: System) -> Iterator[Problem]:
    weights = [flatten(functions.presence(key), functions.shape[key])[:, None, None] for key in functions.inputs]
    rows = dict(zip(functions.inputs + functions.outputs, system.rows, strict=True))

    def variances(ridge: float) -> list[Array]:
        blocks = system.precision(weights)
        largest = system.diagonal(blocks).max()
        for dim, count in system.pattern.counts.items():
            diagonal = np.einsum("nii->ni", blocks[dim, dim][:count])
            # A dependent column's own entry is rounding error, so its ridge follows the other entries.
            diagonal += ridge * np.where(diagonal > _RIDGE**2 * largest, diagonal, max(largest, 1.0))
        cov = system.pattern.factorise(blocks).covariance()
        return [np.einsum("nii->ni", rows[variable].covariance(cov)) for variable in doubtful]

    with np.errstate(all="ignore"):
        pairs = zip(doubtful, variances(_RIDGE), variances(10 * _RIDGE), strict=True) if doubtful else ()
    for variable, loose, firm in pairs:
        if (lacking := np.asarray(~(2 * firm > loose).all(axis=-1))).any():
            where = functions.gaps.axes.extract(lacking.reshape(functions.shape[variable]), variable.plates)
            place = "" if lacking.all() else first_copy(where, variable.plates)
            remedy = "Give it a normal prior, clamp it, or observe enough of what depends on it"
            yield variable.problem("undetermined", f"Nothing determines {variable}{place}. {remedy}.")
            return
