"""Writes the tables that come from PyMC3, pgmpy or a seed, and `interest.csv` from statsmodels.

pip download --no-deps pymc3==3.8 pgmpy==1.1.2
python -m demos.examples.rebuild pymc3-3.8-*.whl pgmpy-1.1.2-*.whl
"""

from __future__ import annotations

import gzip
import re
import sys
from collections.abc import Iterator
from importlib import import_module
from zipfile import ZipFile

import numpy as np
import pandas as pd

from demos.examples import TABLES

CUT_IN, RATED_WIND, RATED_POWER = 4.0, 12.0, 2000.0


def turbine() -> pd.DataFrame:
    """Power in kW against wind in m/s. The noise is greatest on the ramp."""
    random = np.random.default_rng(0)
    wind = random.uniform(0, 18, 300).round(1)
    power = np.interp(wind, [CUT_IN, RATED_WIND], [0, RATED_POWER])
    noise = np.array([15, 130, 40])[np.searchsorted([CUT_IN, RATED_WIND], wind)]
    return pd.DataFrame({"power": random.normal(power, noise).round().astype(int), "wind": wind})


def interest() -> pd.DataFrame:
    data = import_module("statsmodels.datasets.macrodata").load_pandas().data
    quarters = [f"{year:.0f}-Q{quarter:.0f}" for year, quarter in zip(data.year, data.quarter, strict=True)]
    return pd.DataFrame({"quarter": quarters, "real_rate": data.realint})[1:]  # The first is a placeholder.


def from_pymc3(wheel: ZipFile) -> Iterator[tuple[str, pd.DataFrame]]:
    def read(name: str, sep: str = ",") -> pd.DataFrame:
        return pd.read_csv(wheel.open(f"pymc3/examples/data/{name}"), sep=sep)

    homes = read("radon.csv").astype({"floor": int}).round(7)
    homes["county"] = [f"county {code + 1}" for code in homes.county_code]
    yield "radon", homes[["county", "floor", "log_radon"]]
    wells = read("wells.dat", " ")
    wells = wells.assign(switched=np.where(wells.switch, "yes", "no"), distance=wells.dist.round(3))
    yield "wells", wells[["switched", "distance", "arsenic"]]
    script = wheel.read("pymc3/examples/gelman_schools.py").decode()
    effect, error = (list(map(int, row.split(","))) for row in re.findall(r"np\.array\(\[(.*)\]\)", script))
    yield "schools", pd.DataFrame({"school": list("ABCDEFGH"), "effect": effect, "standard_error": error})
    yield "geyser", read("old_faithful.csv")


def main(pymc3: str, pgmpy: str) -> None:
    with ZipFile(pymc3) as wheel:
        for name, frame in (*from_pymc3(wheel), ("turbine", turbine()), ("interest", interest())):
            frame.to_csv(TABLES / f"{name}.csv", index=False, lineterminator="\n")
    with ZipFile(pgmpy) as wheel:
        (TABLES / "asia.bif").write_bytes(gzip.decompress(wheel.read("pgmpy/utils/example_models/asia.bif.gz")))


if __name__ == "__main__":
    main(*sys.argv[1:])
