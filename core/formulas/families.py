"""The distributions that a formula's outcome can have. Each knows which outcomes and terms it allows, and its graph.

A new family is a subclass of `OutcomeFamily` that is listed in `FAMILIES` and `FamilyName`. To offer it, also name it
in workbench/cli/fit.py and in the dialog's TypeScript.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import ClassVar, Literal

import numpy as np
from scipy.special import logit

from core import Handle, Model
from core.formulas.design import ROWS
from core.formulas.drawing import NOISE, Drawer, Target, pilot_noise
from core.formulas.formula import Formula, FormulaError, Predictor
from core.formulas.priors import NOISE_SHAPE, rounded, weak_gamma
from core.formulas.scales import SCORE_WIDTH
from core.graph.data import Array
from core.tables.errors import quoted
from core.words.vocabulary import STUDENT, STUDENT_DEGREES

FamilyName = Literal["normal", "student", "poisson", "bernoulli", "categorical"]

CONSTANT = Predictor(((),))
LOG_NOISE_WIDTH = 2.5
LOG_NOISE_VARIANCE = 0.25
"""A first guess at how much the log of the noise's standard deviation varies."""
LOG_ODDS_VARIANCE = 1.0
"""A first guess at the variance of an effect on a label's log odds."""


class OutcomeFamily(ABC):
    """A likelihood, and the link from the sum of a formula's terms to it."""

    name: ClassVar[FamilyName]
    has_noise: ClassVar[bool] = False
    """Whether the outcome's spread is a parameter, which `noise ~` can model."""
    takes_standard_error: ClassVar[bool] = False
    takes_trials: ClassVar[bool] = False
    takes_yes_no: ClassVar[bool] = False
    """Whether an outcome of two labels is read as 0 and 1."""

    def check(self, formula: Formula) -> None:
        """Refuse a part of the formula that this family has no use for."""
        if refused := self._refused(formula):
            instead = next(family for family in FAMILIES.values() if refused[0] not in family._refused(formula))
            raise FormulaError(f"The {self.name} family cannot have {refused[0]}. Remove it, or choose {instead.name}.")

    def _refused(self, formula: Formula) -> list[str]:
        parts = (
            ("trials(…)", formula.trials, self.takes_trials),
            ("se(…)", formula.standard_error, self.takes_standard_error),
            ("“noise ~”", formula.noise, self.has_noise or (self._is_counted(formula) and formula.noise == CONSTANT)),
        )
        return [part for part, given, allowed in parts if given and not allowed]

    def _is_counted(self, formula: Formula) -> bool:
        """Whether the outcome is a count, to which `noise ~ 1` adds an effect for each row."""
        return self is POISSON or (self.takes_trials and bool(formula.trials))

    def requirements(self, outcomes: Array, trials: Array | None) -> Iterator[tuple[Array, str]]:
        """For each condition on the outcome: which rows meet it, and what the others should have been."""
        return iter(())

    @abstractmethod
    def draw(self, drawer: Drawer, y: Handle) -> None:
        """Add the sum of the terms, the link and the likelihood of the outcome `y`."""


class _WithNoise(OutcomeFamily):
    """The terms add up to the outcome's centre. The noise about it is known, constant, or has terms too."""

    has_noise = True
    noise_name: ClassVar[str]

    def draw(self, drawer: Drawer, y: Handle) -> None:
        design, m = drawer.design, drawer.model
        values = design.outcome.data.values
        mean = drawer.sum(design.mean, Target(values, None), "", f"expected {design.outcome.name}")
        if design.precision:
            noise = drawer.known(design.precision)
        elif design.noise:
            guess = np.log(pilot_noise(design.mean, values)) / 2
            level = Target(np.full(len(values), guess), LOG_NOISE_WIDTH, LOG_NOISE_VARIANCE)
            log_sd = drawer.sum(design.noise, level, NOISE, "log noise")
            noise = m.precision(drawer.name(self.noise_name), ROWS)
            m.exp(z=self._log_noise(m, log_sd), gamma=noise)
            drawer.notes.append("The noise's terms add up to the log of its standard deviation.")
        else:
            noise = self._constant_noise(drawer, pilot_noise(design.mean, values))
        self._likelihood(drawer, y, mean, noise)

    @abstractmethod
    def _log_noise(self, m: Model, log_sd: Handle | float) -> Handle:
        """The log of the likelihood's noise parameter, from that of the standard deviation."""

    @abstractmethod
    def _constant_noise(self, drawer: Drawer, variance: float) -> Handle:
        """One noise parameter for all the rows, with a weak prior about `variance`."""

    @abstractmethod
    def _likelihood(self, drawer: Drawer, y: Handle, mean: Handle | float, noise: Handle) -> None: ...


class Normal(_WithNoise):
    name = "normal"
    takes_standard_error = True
    noise_name = "noise precision"

    def _log_noise(self, m: Model, log_sd: Handle | float) -> Handle:
        return m.dot(log_sd, -2.0)

    def _constant_noise(self, drawer: Drawer, variance: float) -> Handle:
        # Nearly 1/σ, which gives the classical t intervals. A half-Cauchy would cost a small table a degree of freedom.
        precision = drawer.model.precision(drawer.name(self.noise_name))
        drawer.model.gamma(gamma=precision, **weak_gamma(variance, NOISE_SHAPE))  # type: ignore[arg-type]
        drawer.spreads[precision.name] = ("noise", 1.0, -0.5)
        return precision

    def _likelihood(self, drawer: Drawer, y: Handle, mean: Handle | float, noise: Handle) -> None:
        drawer.model.normal(y=y, mu=mean, tau=noise)


class Student(_WithNoise):
    """Each row has a precision with a Gamma prior, whose rate is the noise parameter."""

    name = "student"
    noise_name = "noise rate"

    def _log_noise(self, m: Model, log_sd: Handle | float) -> Handle:
        return m.add(m.dot(log_sd, 2.0), np.log(STUDENT_DEGREES / 2))

    def _constant_noise(self, drawer: Drawer, variance: float) -> Handle:
        rate = drawer.model.precision(drawer.name(self.noise_name))
        drawer.model.gamma(gamma=rate, alpha=NOISE_SHAPE, beta=rounded(NOISE_SHAPE / variance))
        drawer.spreads[rate.name] = ("scale of the noise", (2 / STUDENT_DEGREES) ** 0.5, 0.5)
        return rate

    def _likelihood(self, drawer: Drawer, y: Handle, mean: Handle | float, noise: Handle) -> None:
        drawer.model.word(STUDENT, drawer.name("robust noise"), mu=mean, beta=noise, y=y)


class Poisson(OutcomeFamily):
    """The terms add up to the log of the expected count."""

    name = "poisson"

    def requirements(self, outcomes: Array, trials: Array | None) -> Iterator[tuple[Array, str]]:
        yield _is_count(outcomes), "a count, which is a whole number from 0 up. Try the normal family"

    def draw(self, drawer: Drawer, y: Handle) -> None:
        design, m = drawer.design, drawer.model
        name, values = design.outcome.name, design.outcome.data.values
        target = Target(
            np.log(values + min(0.5, np.nanmean(values) or 0.5)), SCORE_WIDTH, events=(values[:, None] > 0) / 2
        )
        # A link pairs copies one to one, so an intercept alone gives one rate for all the rows.
        rate = m.precision(drawer.name(f"expected {name}"), ROWS if design.mean.varies or design.noise else ())
        m.exp(z=_with_row_effect(drawer, drawer.sum(design.mean, target, "", f"log rate of {name}")), gamma=rate)
        m.poisson(y=y, gamma=rate)


class Bernoulli(OutcomeFamily):
    """The terms add up to the log odds of a yes."""

    name = "bernoulli"
    takes_trials = True
    takes_yes_no = True

    def requirements(self, outcomes: Array, trials: Array | None) -> Iterator[tuple[Array, str]]:
        if trials is None:
            yield _is_count(outcomes) & (outcomes <= 1), "0 or 1. Try another family, or add | trials(…)"
        else:
            yield _is_count(outcomes) & (outcomes <= trials), "a whole number from 0 to the trials"

    def draw(self, drawer: Drawer, y: Handle) -> None:
        design = drawer.design
        name, values = design.outcome.name, design.outcome.data.values
        trials = design.trials.data.values if design.trials else np.ones(len(values))
        chance = (np.nansum(values) + 0.5) / (trials[~np.isnan(values)].sum() + 1)
        events = (np.sign(values) + (values == trials))[:, None] / 2
        target = Target(logit(chance) + 4 * (values / trials - chance), SCORE_WIDTH, events=events, trials=trials)
        z = _with_row_effect(drawer, drawer.sum(design.mean, target, "", f"log odds of {name}"))
        drawer.model.bernoulli(y=y, z=z, trials=drawer.known(design.trials) if design.trials else None)


class Categorical(OutcomeFamily):
    """For each label but the first, the terms add up to its log odds against the first."""

    name = "categorical"

    def check(self, formula: Formula) -> None:
        super().check(formula)
        if formula.outcome.steps or formula.mean.atoms("offset"):
            raise FormulaError("Labels have no scale. Remove offset(…) and any function of the outcome.")

    def draw(self, drawer: Drawer, y: Handle) -> None:
        design, m = drawer.design, drawer.model
        name, data = design.outcome.name, design.outcome.data
        baseline, *others = labels = data.labels or ()
        every, compared = m.plate(y.name, labels), m.plate(drawer.name(f"other {name}"), others)
        events = 1.0 * (data.values[:, None] == np.arange(len(labels)))
        target = Target(0 * data.values, SCORE_WIDTH, LOG_ODDS_VARIANCE, events)
        drawer.plates = (compared,)
        odds = drawer.sum(design.mean, target, "", f"log odds against {baseline}")
        assert isinstance(odds, Handle)
        # The baseline has no coefficients. It takes another label's sum, times zero.
        source = m.index(drawer.name("label"), [others[0], *others], every, into=compared)
        kept = m.clamp(drawer.name("not baseline"), [0.0] + [1.0] * len(others), every)
        weight = m.precision(drawer.name(f"odds of {name}"), (every, ROWS) if design.mean.varies else every)
        m.exp(z=m.dot(m.pick(odds, source), kept), gamma=weight)
        m.choice(y=y, gamma=weight)
        drawer.notes.append(f"The terms add up to each label's log odds against {quoted(baseline)}.")


NORMAL, STUDENT_T, POISSON, BERNOULLI, CATEGORICAL = Normal(), Student(), Poisson(), Bernoulli(), Categorical()
FAMILIES: dict[str, OutcomeFamily] = {
    family.name: family for family in (NORMAL, STUDENT_T, POISSON, BERNOULLI, CATEGORICAL)
}


def family_named(name: str) -> OutcomeFamily:
    if isinstance(name, str):  # R's names.
        name = {"gaussian": "normal", "binomial": "bernoulli", "multinomial": "categorical"}.get(name, name)
    if not isinstance(name, str) or name not in FAMILIES:
        raise FormulaError(f"There is no family {quoted(str(name))}. Choose from {', '.join(FAMILIES)}.")
    return FAMILIES[name]


def _with_row_effect(drawer: Drawer, score: Handle | float) -> Handle | float:
    if not drawer.design.noise:
        return score
    noisy = drawer.model.gaussian(drawer.name("score with row effect"), ROWS)
    drawer.model.normal(y=noisy, mu=score, tau=drawer.precision("row effect", 1.0))
    return noisy


def _is_count(values: Array) -> Array:
    return (values >= 0) & (values % 1 == 0)
