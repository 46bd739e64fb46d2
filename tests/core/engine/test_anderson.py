import numpy as np
import pandas as pd
import pytest

from core.engine.acceleration import extrapolation
from core.formulas import fit


@pytest.mark.parametrize("seed", range(3))
def test_crossed_effects_reach_the_same_posterior_in_fewer_sweeps(seed, monkeypatch):
    random = np.random.default_rng(seed)
    groups = {name: random.integers(size, size=600) for name, size in {"a": 150, "b": 120, "c": 12}.items()}
    effects = (
        spread * random.normal(size=150)[groups[name]] for name, spread in {"a": 0.4, "b": 0.5, "c": 0.3}.items()
    )
    table = pd.DataFrame({"y": sum(effects) + random.normal(size=600), **groups})
    formula = "y ~ (1 | a) + (1 | b) + (1 | c)"

    quick = fit(formula, table).result
    monkeypatch.setattr(extrapolation, "suits", lambda sweeper: False)
    slow = fit(formula, table).result

    assert quick.converged and slow.converged
    assert quick.free_energy[-1] == pytest.approx(slow.free_energy[-1], abs=1e-6)
    assert len(quick.free_energy) < len(slow.free_energy)
    assert np.diff(quick.free_energy).max() < 1e-8
