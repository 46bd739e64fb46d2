"""A run's corrected error bars, by name and on the user's axes."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import product
from math import prod
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from core import limits
from core.caching import cached
from core.correction.categories import Uncorrectable
from core.correction.category_draws import generators
from core.correction.integration import Integral, integrated
from core.correction.linear_response import LinearResponse
from core.correction.routing import router_of
from core.correction.tails import doubtful_precisions, lacks_mean
from core.distributions.beliefs import Point
from core.distributions.gamma import UnboundedPrecision
from core.engine.schedule import Schedule
from core.graph.data import Array, Data
from core.inference.presenting import presented
from core.linear.ordering import TooLarge
from core.problems import GraphError, Unsupported
from core.structure.dimensions import dimensions_of, to_arviz
from core.structure.names import display_names
from core.structure.observed import group_positions, is_vector
from core.structure.variables import Variable

if TYPE_CHECKING:
    import pandas as pd

_MAX_INFLATION = 1e13
"""Beyond this a variance has about three digits left."""
_MAX_WIDENING = 1e4
"""A product of unknowns whose variance grows by more than this lies along a flat direction, such as a rotation."""
_MAX_COVARIANCE_SIZE = 2_000
_SHARED_SIZE = 200


class Posterior(Mapping[str, Any]):
    """A posterior maps the same names to corrected beliefs.

    A Gaussian stays a `Gaussian`, a precision becomes a `LogNormal`, and a missing or read-out value gets its
    posterior predictive. `note` is a sentence to show with the figures. Where the correction does not apply they
    are the variational ones, `applies` is false and `note` says why.
    """

    def __init__(
        self,
        schedule: Schedule,
        variational: Mapping[str, Any],
        converged: bool,
        wanted: bool,
        cancel: Callable[[], bool] | None,
    ) -> None:
        self._schedule, self._variational, self._network = schedule, variational, schedule.network
        self._structure = schedule.network.groups.structure
        self._beliefs: dict[str, Any] = {}
        with np.errstate(all="ignore"):
            reason = self._correct(converged, cancel) if wanted else "the correction is switched off"
        self.applies = not reason
        self.note = (
            f"These are the variational figures, which may be too narrow, because {reason}."
            if reason
            else self._method()
        )
        if wanted and converged and schedule.categories:
            self._note_categories()
        for cause, variables in self._model.uncorrected_by_cause().items() if self.applies else ():
            self.note += f" The figures for {', '.join(map(str, variables))} stay variational, because {cause}."
        approximate = self.applies and not isinstance(self._model, Integral)
        if approximate and self._splits_under_a_latent_precision():
            self.note += (
                " Mean field can also bias a precision, which this leaves as it is; a structured run avoids that."
            )
        for stand_in, names in self._skewed().items() if approximate else ():
            self.note += (
                f" Little is known of {', '.join(names)}, so draws and predictions, which take it as {stand_in}, "
                "are rough; sample to check them."
            )
        if approximate:
            self._note_tails()

    def __getitem__(self, name: str) -> Any:
        variational = self._variational[name]
        variable = self._structure.variables[name]
        if not (self.applies or self._is_routed(variable)):
            return variational
        if name not in self._beliefs:
            with np.errstate(all="ignore"):
                belief = self._model.belief(variable)
                belief = UnboundedPrecision(belief) if lacks_mean(variable, self._model) else belief
                self._beliefs[name] = presented(belief, variable, self._network, self._model)
        return self._beliefs[name]

    def __contains__(self, name: object) -> bool:
        return name in self._variational

    def __iter__(self) -> Iterator[str]:
        return iter(self._variational)

    def __len__(self) -> int:
        return len(self._variational)

    # A Mapping would compare every array.
    __eq__, __hash__ = object.__eq__, object.__hash__

    def __repr__(self) -> str:
        return f"<Posterior of {', '.join(self)}. {self.note}>"

    @property
    def blends(self) -> list[str]:
        """The predicted variables that several experts feed or a gate chooses, whose variance splits into parts."""
        return [
            v.name for v, found in self._model.predictives.items() if found.blend or (found.gates and v.is_gaussian)
        ]

    def noise(self, name: str) -> Array:
        """Give the part of a prediction's variance that is noise.

        That is the variance which a predicted Gaussian would have, on average, if everything upstream were known.
        """
        return self._part(name, "noise")

    def routing(self, name: str) -> Array:
        """Give the variance of a prediction's conditional mean.

        With `noise`, it makes up the whole variance.

        In a blend, this is doubt about whom to trust. Beyond a gate it is the variance of the states' means, and
        `experts` is a third part.
        """
        return self._part(name, "routing")

    def experts(self, name: str) -> Array:
        """Give the variance of the chosen state's mean.

        It is an average over the states of a gate. Without a gate it is zero.
        """
        return self._part(name, "experts")

    def probability_std(self, name: str) -> Array:
        """Give the doubt about each state's probability.

        The category must come from a route or a choice. The figure is a standard deviation before the outcome is
        seen, as (plates…, state).

        It is large where more data would help.
        """
        variable = self._variable(name)
        if not (router := router_of(variable, self._network)):
            raise GraphError(f"{variable} does not come from one route or choice. Choose a category that does.")
        with np.errstate(all="ignore"):
            return self._array(np.sqrt(self._model.shares(router).var), variable)

    def interval(self, name: str, level: float = 0.95) -> tuple[Array, Array]:
        """Give the ends of a central interval.

        A predicted value's are quantiles of its posterior predictive.
        """
        if not 0 < level < 1:
            raise GraphError(f"The level is {level!r}. Give a probability between 0 and 1, such as 0.95.")
        belief, variable, tails = self[name], self._structure.variables[name], [(1 - level) / 2, (1 + level) / 2]
        averaged = self.applies or variable.discrete_source or self._is_routed(variable)
        with np.errstate(all="ignore"):
            if averaged and variable in self._model.predictives:
                low, high = (self._array(quantile, variable) for quantile in self._model.quantiles(variable, tails))
            else:
                low, high = map(belief.quantile, tails)
        return low, high

    def draws(self, count: int = 1000, seed: int = 0, keep: Iterable[str] | None = None) -> dict[str, Array]:
        """Give joint draws by name.

        Each is an array (draw, plates…), with more axes for a vector or a matrix.

        A category's are the positions of its states.
        """
        return self._draws([self._variable(name) for name in self._names(keep)], count, seed)

    def replicate(self, name: str, count: int = 100, seed: int = 0) -> Array:
        """Draw new data in place of an observation.

        The array is (draw, plates…), and covers all the copies.
        """
        variable = self._structure.variables.get(name)
        if variable in self._model.unreplicated:
            raise GraphError(f"“{name}” cannot be replicated, because {self._model.unreplicated[variable]}.")
        categories = (v for v in self._structure.variables.values() if v.is_category and v.data)
        offered = [*self._model.replicas, *(v for v in categories if generators(v))]
        if variable not in offered or variable is None:
            names = ", ".join(observed.name for observed in offered) or "none in this graph"
            raise GraphError(f"“{name}” is not an observation that a factor generates. Choose from: {names}.")
        return self._draws([variable], count, seed, replicated=True)[name]

    def log_predictive(self, name: str, values: ArrayLike) -> Array:
        """Give the log predictive density of held-out values.

        Each missing or read-out copy gets one, and the others get NaN.
        """
        if self._variable(name).is_category:
            return self._log_probability(self._variable(name), values)
        variable, array, shape = self._predicted(name), Data(values).values, self[name].mean.shape
        if array.shape != shape:
            raise GraphError(
                f"The values have shape {array.shape}, and {variable} has {shape}. Give one for each copy."
            )
        placed = self._network.axes.embed(array[..., 0] if variable.dim == 1 else array, variable.plates)
        with np.errstate(all="ignore"):
            return self._network.axes.extract(self._model.log_density(variable, placed), variable.plates)

    def covariance(self, names: Iterable[str] | None = None) -> pd.DataFrame:
        """Give a pandas table of covariances.

        It runs across the numbers of some unknowns, by default those with at most 200.

        Precisions enter as logarithms.
        """
        import pandas as pd

        if not self.applies:
            raise GraphError(f"There is no joint covariance. {self.note}")
        if names is None:
            latent = (variable for variable in self._network.groups.latent if self._size(variable) <= _SHARED_SIZE)
            names = [variable.name for variable in latent if not variable.is_category]
        variables = [self._variable(name) for name in self._names(names)]
        for variable in (v for v in variables if v.is_category or v in self._network.groups.gates.of):
            raise GraphError(f"{variable} is a category or is chosen by one, so it has no covariance. Use draws().")
        roots = {}
        if sum(map(self._size, variables)) <= _MAX_COVARIANCE_SIZE:
            with np.errstate(all="ignore"):
                roots = self._model.roots([variable.name for variable in variables], 2 * _MAX_COVARIANCE_SIZE)
        for variable in (v for v in variables if v.name not in roots):
            raise GraphError(
                f"The covariance with {variable} is too large, or it is a prediction. Use draws() instead."
            )
        rows, labels = [], []
        for v in variables:
            named = [name for label in self._labels(v) for name in v.belief_family.coordinate_names(label)]
            # Coordinates without a name, such as a log determinant, come last in each copy.
            rows.append(roots[v.name][..., : len(named) // prod(self._network.shape[v]), :].reshape(len(named), -1))
            labels += named
        root = np.concatenate(rows or [np.zeros((0, 1))])
        return pd.DataFrame(root @ root.T, index=labels, columns=labels)

    def summary(self, names: Iterable[str] | None = None, level: float = 0.95) -> pd.DataFrame:
        """Give a pandas table of means and intervals.

        Each number has a named row, which also holds its standard deviation.

        Present observations are left out.
        """
        import pandas as pd

        columns = ["mean", "std", f"{50 * (1 - level):.4g}%", f"{50 * (1 + level):.4g}%"]
        tables = []
        for name in self._names(names):
            variable, belief = self._variable(name), self[name]
            numbers = np.column_stack(
                [np.ravel(column) for column in (belief.mean, belief.std, *self.interval(name, level))]
            )
            table = pd.DataFrame(numbers, index=self._labels(variable), columns=columns)
            if variable.data and (missing := variable.data.missing) is not None:
                partly = variable.is_gaussian and any(
                    self._network.copies[f].observed is not None for f, _ in variable.factors
                )
                missing = np.isnan(variable.data.values) if partly else missing
                table = table[missing.ravel().repeat(len(table) // missing.size)]
            tables.append(table)
        summary = pd.concat(tables) if tables else pd.DataFrame(columns=columns)
        summary.attrs["note"] = self.note
        return summary

    def to_arviz(self, count: int = 1000, seed: int = 0, keep: Iterable[str] | None = None) -> Any:
        """Give `draws` as ArviZ's inference data.

        They make one chain.

        It needs the `arviz` extra.
        """
        draws = self.draws(count, seed, keep)
        dimensions = {name: dimensions_of(self._variable(name), self._structure) for name in draws}
        return to_arviz({name: values[None] for name, values in draws.items()}, dimensions)

    @cached
    def _model(self) -> LinearResponse:
        """`_correct` sets it where the correction applies."""
        with np.errstate(all="ignore"):
            return LinearResponse(self._schedule, responds=False)

    def _correct(self, converged: bool, cancel: Callable[[], bool] | None) -> str:
        """Why the correction does not apply, or nothing."""
        network = self._network
        if network.rule == "paper" and any(
            cluster.scores[0] not in network.groups.known for cluster in network.groups.clusters
        ):
            return "the paper rule minimises no free energy; the joint rule gives corrected ones"
        if not converged:
            return "the run has not converged; run it for longer to get corrected ones"
        try:
            model = LinearResponse(self._schedule, cancel=cancel)
        except TooLarge:
            return "the correction would take too much memory; fewer rows or crossed groups would allow it"
        except (Unsupported, Uncorrectable) as error:
            return error.reason
        if not model.response.inflation <= _MAX_INFLATION or self._is_flat(model):
            return (
                "the run ended at a saddle or along a flat direction, or its precisions are too far apart for "
                "floating point; try several starts, firmer priors or centred columns"
            )
        self._model = integrated(model, cancel)
        return ""

    def _method(self) -> str:
        if isinstance(self._model, Integral):
            count = len(self._model.precisions)
            return f"Corrected by integrating over {'the precision' if count == 1 else f'{count} precisions'}."
        if any(variable.matrix for variable in self._network.groups.latent):
            return "Corrected by linear response, with no integration over a precision matrix."
        return "Corrected by linear response."

    def _is_routed(self, variable: Variable) -> bool:
        """Whether it is predicted by way of a route or a choice. Then it is averaged even without the correction."""
        groups = self._network.groups
        if variable.is_category:
            return router_of(variable, self._network) is not None
        gates = (gate for factor, _ in variable.factors for gate in groups.gates.of.get(factor, ()))
        return (variable.has_missing or variable in groups.readouts) and any(map(self._is_routed, gates))

    def _note_tails(self) -> None:
        noted = {name for names in self._skewed().values() for name in names}
        with np.errstate(all="ignore"):
            doubtful = [v for v in doubtful_precisions(self._model) if not self._is_hyperparameter(v)]
        if names := [display_names(self._structure)[v.name] for v in doubtful if v.name not in noted]:
            self.note += (
                f" The data say little about {', '.join(names)}, and this model cannot be integrated over "
                f"{'it' if len(names) == 1 else 'them'}, so intervals may be too narrow; sample to check them."
            )
        origins = (self._network.belief(variable).origin for variable in self._network.groups.given)
        if any(origin and isinstance(origin.joint, Integral) for origin in origins):
            self.note += (
                " Fixed beliefs lose the heavy tails that integration gave them, so intervals are approximate; to "
                "keep the tails, append the new rows to the fitted ones with their outcomes missing."
            )

    def _note_categories(self) -> None:
        groups = self._network.groups
        exact = all(update.exact for update in self._schedule.categories)
        method = "loopy sum-product" if groups.loopy else "mean field"
        approximate = f"come from {method}, so they are approximate; a structured run gives exact ones."
        uncertain = (v for v in groups.structure.variables.values() if not v.is_category and v.role != "data")
        if all(isinstance(self._network.belief(variable), Point) for variable in uncertain):
            self.applies = self.applies and exact
            self.note = "These probabilities " + ("are exact, so they need no correction." if exact else approximate)
        elif self.applies and not exact:
            self.note += f" The categories' probabilities {approximate}"
        outputs = (f.variables.get(f.letter.output) for f in self._network.category_factors if f in groups.active)
        if self.applies and (
            names := dict.fromkeys(v.name for v in outputs if v and v in groups.latent and not v.is_category)
        ):
            self.note += (
                f" The belief about {', '.join(names)} has one mode, though a gate could give it several. Where few "
                "data decide the state, it and its predictions are too narrow; sample to check them."
            )

    def _log_probability(self, variable: Variable, values: ArrayLike) -> Array:
        if variable.role != "readout" and not variable.has_missing:
            self._predicted(variable.name)
        data, probabilities = Data.of_labels(values), self[variable.name].probabilities
        positions = np.asarray(group_positions(data, variable.states))
        if positions.shape != probabilities.shape[:-1] or (positions < 0).any():
            raise GraphError(f"Give one state for each copy of {variable}. Choose from: {', '.join(variable.states)}.")
        with np.errstate(divide="ignore"):
            logs = np.log(np.take_along_axis(probabilities, positions[..., None], -1)[..., 0])
        logs = logs if data.missing is None else np.where(data.missing, np.nan, logs)
        return np.where(np.isnan(variable.data.values), logs, np.nan) if variable.data else logs

    def _skewed(self) -> dict[str, list[str]]:
        """By what they are taken for. The names are unquoted: in a note, quotes mark figures that stay variational."""
        found: dict[str, list[str]] = {}
        for variable in self._network.groups.latent:
            if not self._is_hyperparameter(variable) and (
                stand_in := variable.belief_family.rough(self._network.q[variable])
            ):
                found.setdefault(stand_in, []).append(variable.name)
        return found

    def _is_hyperparameter(self, variable: Variable) -> bool:
        """Whether it only sets the prior of a shared precision or a tree's weights, so that no prediction draws it."""
        rows = {plate for f in self._network.groups.factors if f.letter.spanned for plate in f.output.plates}
        users = [f for f, port in variable.factors if port != f.letter.output]
        ends = [v for factor in users for v in factor.variables.values()]
        outputs = [f.variables.get(f.letter.output) for f in users]  # A potential has none.
        if users and all(v and v.family == "gamma" and not v.plates and not v.data for v in outputs):
            return True
        return bool(rows and users) and all(
            rows.isdisjoint(v.plates) and v.role != "readout" and not v.has_missing for v in ends
        )

    def _splits_under_a_latent_precision(self) -> bool:
        groups = self._network.groups
        split = (f for f in groups.active if len(groups.tied_ports(f)) > 1 and not f.node.structured)
        return not groups.structured and any(
            f.variables["tau"] in groups.latent and f.variables["tau"] not in groups.cluster_of for f in split
        )

    def _is_flat(self, model: LinearResponse) -> bool:
        network, groups = self._network, self._network.groups
        sides = (f.variables[port] for f in groups.active if groups.is_bilinear(f) for port in f.letter.multiplied)
        return any(
            (model.belief(side).var > _MAX_WIDENING * network.q[side].var)[np.isfinite(model.belief(side).var)].any()
            for side in sides
            if side not in groups.known
        )

    def _names(self, names: Iterable[str] | None) -> list[str]:
        return list(self) if names is None else [names] if isinstance(names, str) else list(names)

    def _variable(self, name: str) -> Variable:
        if name not in self:
            raise GraphError(f"There is no belief about “{name}”. Choose from: {', '.join(self)}.")
        return self._structure.variables[name]

    def _predicted(self, name: str) -> Variable:
        if (variable := self._variable(name)) not in self._model.predictives:
            raise GraphError(f"{variable} is not predicted. Choose a read-out, or an observation with missing values.")
        return variable

    def _part(self, name: str, part: str) -> Array:
        if not (variable := self._predicted(name)).is_gaussian:
            raise GraphError(f"{variable} is not Gaussian, so its variance is not split. Use its belief's `var`.")
        with np.errstate(all="ignore"):
            return self._array(self._model.variance_parts(variable)[part], variable)

    def _size(self, variable: Variable) -> int:
        return prod(self._network.shape[variable]) * (1 if variable.is_category else prod(variable.mean_shape))

    def _array(self, array: Array, variable: Variable) -> Array:
        extracted = self._network.axes.extract(array, variable.plates)
        return (
            extracted[..., None]
            if variable.dim == 1 and not (is_vector(variable) or variable.is_category)
            else extracted
        )

    def _labels(self, variable: Variable) -> list[str]:
        places = product(*dimensions_of(variable, self._structure).values())
        return [f"{variable.name}[{', '.join(map(str, place))}]" if place else variable.name for place in places]

    def _draws(self, variables: list[Variable], count: int, seed: int, replicated: bool = False) -> dict[str, Array]:
        if not isinstance(count, int | np.integer) or count < 1:
            raise GraphError(f"The number of draws is {count!r}. Give a whole number from 1 up.")
        if count * sum(map(self._size, variables)) > limits.NUMBERS:
            raise GraphError(f"The draws would take over {limits.NUMBERS:,} numbers. Keep fewer variables or draws.")
        with np.errstate(all="ignore"):
            draws = self._model.draws(variables, count, seed, replicated)
        return {
            variable.name: np.moveaxis(self._array(values, variable), len(variable.plates), 0)
            for variable, values in draws.items()
        }
