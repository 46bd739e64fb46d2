"""Unknowns that a read-out cuts off from the data.

An unknown with no data downstream at all is left alone: that is a prior to look at, or a prediction.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping

from core.checking.routers import is_computed, makers
from core.problems import Problem
from core.structure.groups import Groups
from core.structure.names import display_names
from core.structure.variables import Factor, Variable

_MOST_NAMED = 3


def cut_off(groups: Groups) -> Iterator[Problem]:
    variables, evidence = groups.structure.variables.values(), groups.structure.graph.evidence
    observed = [v for v in variables if _has_values(v) or v.name in evidence] if groups.readouts else []
    upstream = _informed(observed, groups)
    if not (culprits := [variable for variable in groups.readouts if variable in upstream]):
        return
    reached = _informed([*observed, *filter(_meets_data, groups.latent)], groups, groups.predictive)
    for readout in culprits:
        silenced = (f for f, _ in readout.factors if upstream.keys() >= {*f.variables.values()})
        beyond = _informed((v for f in silenced for v in f.variables.values() if v.role != "data"), groups)
        if lost := [v for v in groups.latent if v in beyond and v not in reached]:
            yield _problem(readout, [v for v in lost if not is_computed(v)] or lost, display_names(groups.structure))


def _has_values(variable: Variable) -> bool:
    return variable.data is not None and (variable.data.missing is None or not variable.data.missing.all())


def _meets_data(variable: Variable) -> bool:
    """Whether data enter at the mean of one of its several densities, which is as good as observing it."""
    factors = makers(variable)
    several = len(factors) > 1 or any({*factor.plates} - {*variable.plates} for factor in factors)
    return several and any(v.plated_data and not f.partner(port) for f in factors for port, v in f.variables.items())


def _informed(starts: Iterable[Variable], groups: Groups, silent: Collection[Factor] = ()) -> dict[Variable, None]:
    """They, and the unknowns that learn from them by way of any factor that is not `silent`."""
    pending = list(starts)
    found = dict.fromkeys(pending)
    while pending:
        variable = pending.pop()
        generated = bool(makers(variable))
        for factor, port in variable.factors:
            # A link and a potential have no direction, and a map is solved for an unknown that nothing generates.
            solved = factor.letter.deterministic and not generated and variable.role != "data"
            if factor not in silent and (factor.letter.output in (port, "") or factor.is_link or solved):
                new = [v for v in factor.variables.values() if v not in found]
                found |= dict.fromkeys(new)
                pending += (v for v in new if v not in groups.given)
    return found


def _problem(readout: Variable, lost: list[Variable], shown: Mapping[str, str]) -> Problem:
    names = [f"“{variable.label or shown[variable.name]}”" for variable in lost[:_MOST_NAMED]]
    names += [f"{len(lost) - _MOST_NAMED} more"] * (len(lost) > _MOST_NAMED)
    listed = " or ".join(filter(None, (", ".join(names[:-1]), names[-1])))
    message = (
        f"No data reach {listed}, because “{readout.label or shown[readout.name]}” is read out, and the factors on a "
        "read-out send nothing back. End it with unity instead, which shows its belief and lets the data through."
    )
    return readout.problem("cut-off", message, "warning")
