"""The gallery: finished models of real tables, each one formula. tables/CREDITS.md has the tables' sources."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from core.formulas.families import FamilyName


@dataclass(frozen=True)
class Example:
    title: str
    file: str
    formula: str
    family: FamilyName
    text: str
    credit: str

    @property
    def path(self) -> Path:
        return Path(__file__).parent / "tables" / self.file


EXAMPLES = {
    "regression": Example(
        "Regression",
        "penguins.csv",
        "body_mass_g ~ flipper_length_mm + species",
        "normal",
        "Within a species, a penguin weighs about 41 g more for each millimetre of flipper. "
        "The priors are weak, so the coefficients and their error bars are those of least squares.",
        "Palmer penguins: Gorman, Williams and Fraser (CC0)",
    ),
    "noise": Example(
        "Changing noise",
        "engel.csv",
        "food ~ income, noise ~ log(income)",
        "normal",
        "Richer households spend more on food, and also differ more from each other. "
        "An exp link makes the noise's precision depend on income, so the band widens as the data do.",
        "Engel's Belgian households, from Koenker and Bassett (public domain)",
    ),
    "robust": Example(
        "Robust regression",
        "murder.csv",
        "murder ~ poverty",
        "student",
        "The District of Columbia's murder rate lies far above that of any state. "
        "Student's t gives each row a precision of its own, so that one row hardly pulls the line.",
        "US Statistical Abstract, figures for 2009 (public domain)",
    ),
    "pooling": Example(
        "Partial pooling",
        "radon.csv",
        "log_radon ~ floor + (1 | county)",
        "normal",
        "Radon was measured in 919 homes in 85 counties, some of which have only one. "
        "The fewer homes a county has, the further its effect shrinks towards the mean of all.",
        "Gelman and Hill, from posteriordb (BSD-3)",
    ),
    "smoother": Example(
        "Kalman smoother",
        "nile.csv",
        "flow ~ walk(year)",
        "normal",
        "The Nile's yearly flow at Aswan is a level that drifts, seen through noise. "
        "Messages pass forwards and backwards along the chain, and find the drop around 1899.",
        "The Nile, 1871 to 1970, from Cobb (public domain)",
    ),
    "volatility": Example(
        "Volatility",
        "growth.csv",
        "growth ~ 1, noise ~ walk(quarter)",
        "normal",
        "The quarterly growth of US output, in percent, became much steadier in the 1980s. "
        "Here the random walk is in the log of the noise, and the mean stays where it is.",
        "Real GDP, Federal Reserve Bank of St. Louis (public domain)",
    ),
    "counts": Example(
        "Counts",
        "visits.csv",
        "visits ~ diseases + free_care + (1 | person)",
        "poisson",
        "People with more chronic diseases see a doctor more often. "
        "Visits vary more than a Poisson allows, so each person also has an effect of their own.",
        "RAND Health Insurance Experiment, every 50th record (public domain)",
    ),
    "yes-no": Example(
        "Yes or no",
        "wells.csv",
        "switched ~ distance + arsenic",
        "bernoulli",
        "Households in Bangladesh were asked to leave wells that had too much arsenic. "
        "More switched where the arsenic was high, and fewer where a safe well was far away.",
        "Gelman and Hill, from posteriordb (BSD-3)",
    ),
    "curve": Example(
        "A smooth curve",
        "sea.csv",
        "temperature ~ s(month) + (1 | year)",
        "normal",
        "The sea off Peru warms and cools with the seasons, along a curve that learns how smooth to be. "
        "Each year shifts that curve, and the El Niño of 1997 shifts it most.",
        "NOAA, Niño 1+2 region, 1991 to 2010 (public domain)",
    ),
    "schools": Example(
        "Eight schools",
        "schools.csv",
        "effect | se(standard_error) ~ 1 + (1 | school)",
        "normal",
        "Eight schools each measured what coaching adds to a test score, with a known standard error. "
        "They differ little more than those errors explain, so all eight shrink most of the way together.",
        "Rubin, from posteriordb (BSD-3)",
    ),
}
