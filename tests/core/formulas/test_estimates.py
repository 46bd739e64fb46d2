"""Means, group effects, residuals and comparisons, against least squares and closed forms."""

import io

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

from core import GraphError
from core.formulas import fit
from workbench.cli import main


@pytest.fixture(scope="module")
def rows():
    random = np.random.default_rng(2)
    x, z, group = random.normal(size=300), random.normal(size=300), np.arange(300) % 20
    frame = pd.DataFrame({"x": x, "z": z, "g": [f"g{at}" for at in group], "n": 5}, index=np.arange(300) + 1000)
    frame["y"] = 1 + 2 * x + random.normal(size=300)
    frame["grouped"] = random.normal(0, 2, 20)[group] + random.normal(size=300)
    return frame.assign(visits=random.poisson(np.exp(1 + x / 2)), won=random.binomial(5, 1 / (1 + np.exp(-x))))


@pytest.mark.parametrize(
    ("formula", "family", "reference"),
    [
        ("y ~ x", "normal", lambda rows: smf.glm("y ~ x", rows)),
        ("y ~ 1", "normal", lambda rows: smf.glm("y ~ 1", rows)),
        ("visits ~ x", "poisson", lambda rows: smf.glm("visits ~ x", rows, family=sm.families.Poisson())),
        (
            "won | trials(n) ~ x",
            None,
            lambda rows: smf.glm("won + I(n - won) ~ x", rows, family=sm.families.Binomial()),
        ),
    ],
)
def test_the_mean_and_its_interval_match_statsmodels(rows, formula, family, reference):
    fitted, reference = fit(formula, rows, family), reference(rows).fit()
    wanted = reference.get_prediction(rows).summary_frame().to_numpy()
    for found in (fitted.expected(), fitted.expected(rows[:9])):
        off = found[["mean", "std", "low", "high"]].to_numpy() - wanted[: len(found)]
        assert np.abs(off / wanted[: len(found), 1:2]).max() < 0.15
    assert fitted.residuals.index.equals(rows.index)
    assert np.abs((fitted.residuals - (reference.model.endog - wanted[:, 0])) / wanted[:, 1]).max() < 0.15


def test_a_robust_fit_has_fitted_values_too(rows):
    assert fit("y ~ x", rows, "student").fitted_values.to_numpy() == pytest.approx(1 + 2 * rows.x, abs=0.4)


def test_group_effects_are_the_groups_means_shrunk(rows):
    means = rows.groupby("g").grouped.mean()
    within = rows.groupby("g").grouped.var().mean()
    shrunk = (means - means.mean()) * (1 - within / 15 / means.var())
    effects = fit("grouped ~ 1 + (1 | g)", rows).group_effects.loc["g effect"]
    assert effects["mean"][means.index].to_numpy() == pytest.approx(shrunk.to_numpy(), abs=0.03)


def test_two_fits_are_compared_on_the_rows_that_they_share(rows):
    gappy = rows.assign(z=rows.z.where(np.arange(300) >= 20))
    good, poor = fit("y ~ x", gappy), fit("y ~ z", gappy)
    gain = np.log(rows.y[20:].std() / (rows.y - 2 * rows.x)[20:].std())
    for scores in (good.compare(poor), good.compare(poor, gappy)):
        assert scores.loc["difference", ["log score", "rows"]].tolist() == pytest.approx([gain, 280], abs=0.03)
    with pytest.raises(GraphError, match="Fit the same column"):
        good.compare(fit("x ~ z", rows))


def test_the_command_prints_them(rows, tmp_path, capsys):
    rows[:60].to_csv(path := str(tmp_path / "rows.csv"), index=False)

    def printed(formula, *options):
        assert main(["fit", path, formula, *options]) == 0
        return pd.read_csv(io.StringIO(capsys.readouterr().out))

    fitted = printed("y ~ x", "--fitted")
    assert fitted.row.tolist() == list(range(2, 62))
    assert (fitted["mean"] + fitted.residual).tolist() == pytest.approx(rows.y[:60].tolist())
    assert printed("y ~ x", "--predict", path, "--mean").low.tolist() == pytest.approx(fitted.low.tolist(), abs=0.02)
    assert set(printed("grouped ~ (1 | g)", "--groups").group) == set(rows.g)
    assert printed("y ~ x", "--compare", "y ~ z").set_index("formula").low["difference"] > 0
