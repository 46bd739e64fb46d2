"""CPU seconds from a CSV to corrected coefficients, stage by stage, at two sizes. `python -m benchmarks.fitting`

The table is generated, with 10,000 or 100,000 rows and 50 rows a shop. The stages are reading and previewing it,
drawing and laying out the formula's graph, and running and correcting that. A small table goes first, untimed.
"""

import time

import numpy as np
import pandas as pd

from core import infer
from core.formulas.fitting import draw_formula
from core.tables import read_table
from workbench.modelling.dialog import Opened
from workbench.modelling.layout import laid_out

FORMULA = "y ~ x + z + town + (1 | shop)"


def stages(rows):
    random = np.random.default_rng(0)
    x, z, noise = random.normal(size=(3, rows))
    shop = random.integers(0, rows // 50, rows)
    frame = pd.DataFrame({"y": 2 * x + shop % 7 + noise, "x": x, "z": z, "town": random.choice(list("abc"), rows)})
    content = frame.assign(shop=[f"shop {number}" for number in shop]).to_csv(index=False).encode()
    marks = [time.process_time()]
    opened = Opened.of(read_table(content))
    marks.append(time.process_time())
    graph = laid_out(draw_formula(FORMULA, opened.table)[0].graph, ())
    marks.append(time.process_time())
    infer(graph).corrected()["coefficients"]
    return np.diff([*marks, time.process_time()])


if __name__ == "__main__":
    stages(1_000)
    print(f"{FORMULA}\n{'rows':>8} {'preview':>8} {'draw':>8} {'run':>8}")
    for size in (10_000, 100_000):
        print(f"{size:8,}", *(f"{seconds:8.2f}" for seconds in stages(size)))
