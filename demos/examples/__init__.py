"""The gallery: finished models, each one formula on a table or else a network. tables/CREDITS.md has the sources."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from core.formulas.families import FamilyName

TABLES = Path(__file__).parent / "tables"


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
        return TABLES / self.file


@dataclass(frozen=True)
class Network:
    """A Bayesian network in a BIF file, with some of its variables observed."""

    title: str
    file: str
    evidence: Mapping[str, str]
    text: str
    credit: str

    @property
    def path(self) -> Path:
        return TABLES / self.file

    @property
    def formula(self) -> str:
        return f"given {', '.join(self.evidence)}"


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
        "Gelman and Hill, from PyMC3 (Apache-2.0)",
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
        "Gelman and Hill, from PyMC3 (Apache-2.0)",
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
        "Rubin, from PyMC3 (Apache-2.0)",
    ),
    "classes": Example(
        "Several classes",
        "penguins.csv",
        "species ~ flipper_length_mm + bill_length_mm",
        "categorical",
        "Two lengths give the species of 96% of these penguins. Adelies have short bills, and Gentoos long flippers. "
        "The doubt lies along the borders between the three.",
        "Palmer penguins: Gorman, Williams and Fraser (CC0)",
    ),
    "clusters": Example(
        "Clusters",
        "geyser.csv",
        "waiting ~ 1, route ~ 1",
        "normal",
        "The wait for the geyser Old Faithful is about 55 minutes or about 80, and seldom between. "
        "Nobody labelled the rows: the free energy chose two clusters, and each row has a chance of being in either.",
        "Old Faithful, from PyMC3 (Apache-2.0)",
    ),
    "regimes": Example(
        "Regimes",
        "interest.csv",
        "real_rate ~ 1, route ~ markov(quarter)",
        "normal",
        "The real US interest rate keeps to one of three levels for years at a time. "
        "A hidden Markov chain finds the negative rates of 1973 to 1980, and the high ones from then until 1986.",
        "Treasury bills less inflation, Federal Reserve Bank of St. Louis (public domain)",
    ),
    "routed": Example(
        "Routed regression",
        "turbine.csv",
        "power ~ wind, route ~ wind",
        "normal",
        "A simulated wind turbine starts at 4 m/s and reaches full power at 12. "
        "The tree finds both bends by itself, and gives each of its three leaves a line and a noise.",
        "Simulated from a fixed seed",
    ),
}

NETWORKS = {
    "network": Network(
        "A Bayesian network",
        "asia.bif",
        {"asia": "yes", "smoke": "no", "xray": "yes", "dysp": "yes"},
        "A non-smoker who has been to Asia is short of breath and has a bad X-ray, so tuberculosis has a chance "
        "of 63%. Make the patient a smoker, and it falls to 29%: lung cancer explains the X-ray away.",
        "Lauritzen and Spiegelhalter's fictitious chest clinic, from pgmpy (MIT)",
    ),
}

GALLERY: Mapping[str, Example | Network] = {**EXAMPLES, **NETWORKS}
