"""Means, group effects, residuals and comparisons, against least squares and closed forms."""

import io

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy.stats import norm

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


def test_each_label_has_a_probability_with_its_interval(rows, tmp_path, capsys):
    scores = np.outer(rows.x, [0, 1, -1]) + np.random.default_rng(0).gumbel(size=(300, 3))
    rows = rows.assign(pick=np.array(list("abc"))[scores.argmax(axis=1)])
    fitted, reference = fit("pick ~ x", rows), sm.MNLogit(rows.pick, sm.add_constant(rows.x)).fit(disp=False)
    assert fitted.fitted_values.to_numpy() == pytest.approx(reference.predict(), abs=0.02)
    assert fitted.residuals.to_numpy() == pytest.approx(pd.get_dummies(rows.pick) - reference.predict(), abs=0.02)
    draws = np.random.default_rng(0).multivariate_normal(np.ravel(reference.params.T), reference.cov_params(), 9000)
    odds = np.exp(draws.reshape(-1, 2, 2).sum(axis=2))
    wanted = np.quantile(odds[:, 0] / (1 + odds.sum(axis=1)), [0.025, 0.975])
    found = fitted.expected(pd.DataFrame({"x": [1]}))
    assert found.loc[0, ["P(b) low", "P(b) high"]].tolist() == pytest.approx(wanted, abs=0.02)
    rows.to_csv(path := str(tmp_path / "rows.csv"), index=False)
    assert main(["fit", path, "pick ~ 1", "--fitted"]) == 0
    printed = pd.read_csv(io.StringIO(capsys.readouterr().out))
    assert (printed["P(b)"] + printed["residual b"]).tolist() == pytest.approx((1.0 * (rows.pick == "b")).tolist())


@pytest.mark.parametrize(
    ("formula", "family"),
    [
        ("bent ~ x, route ~ x", None),
        ("grouped ~ 1, route ~ 1", None),
        ("visits ~ z + offset(log(n)), route ~ x", "poisson"),
        ("won | trials(n) ~ 1, route ~ x", None),
    ],
)
def test_a_routed_fit_expects_what_it_predicts_on_average(rows, formula, family):
    rows = rows.assign(bent=rows.x.abs() + rows.z / 5)
    fitted, trials = fit(formula, rows, family, leaves=2), 5 if "trials" in formula else 1
    found, predicted = fitted.expected(rows[:20]), fitted.predict(rows[:20])
    assert ((found["mean"] - predicted["mean"] / trials).abs() < 0.25 * found["std"]).all()
    assert ((found.low < found["mean"]) & (found["std"] < predicted["std"] / trials / 2)).all()
    assert fitted.fitted_values[:20].tolist() == pytest.approx(found["mean"].tolist())
    assert (fitted.fitted_values + fitted.residuals).tolist() == pytest.approx(
        (rows[formula.split()[0]] / trials).tolist()
    )


def test_far_inside_a_leaf_its_experts_count_by_their_shares(rows):
    rows = rows.assign(bent=rows.x.abs() + rows.z / 5, minus=-rows.x)
    fitted = fit("bent ~ experts(x, minus), route ~ x", rows, leaves=2)
    share = fitted.coefficients.xs("x", level=1).sort_values("mean").iloc[-1]
    found = fitted.expected(pd.DataFrame({"x": [10], "minus": [0]})).iloc[0]
    # Three standard errors of 1,000 draws from so skewed a beta, in its standard deviations.
    errors = pd.Series({"mean": 0.1, "std": 0.2, "low": 0.75, "high": 0.01})
    assert ((found[share.index] / 10 - share).abs() < errors * share["std"]).all()


def test_regimes_at_uneven_times_switch_by_the_day():
    random = np.random.default_rng(0)
    days = np.cumsum(random.choice([1, 2, 5, 9], 90))
    state, start = days // 50 % 2, pd.Timestamp("2024-01-01")
    frame = pd.DataFrame({"date": start + pd.to_timedelta(days, "D"), "y": 8 * state + random.normal(size=90)})
    fitted = fit("y ~ 1, route ~ markov(date)", frame.sample(frac=1, random_state=0), leaves=2)
    assert fitted.fitted_values.sort_index().to_numpy() == pytest.approx(8 * state, abs=0.5)
    moves, means = fitted.result["transitions"].mean, fitted.coefficients["mean"].to_numpy()
    assert 1 - np.diag(moves) == pytest.approx([1 / 50, 1 / 50], abs=0.015)  # By the row it would be 1 in 12.
    last, ahead = np.abs(means - 8 * state[-1]).argmin(), [1, 10, 60]
    wanted = [np.linalg.matrix_power(moves, count)[last] @ means for count in ahead]
    later = pd.DataFrame({"date": frame.date.max() + pd.to_timedelta(ahead, "D")})
    for found in (fitted.predict(later), fitted.expected(later)):
        assert found["mean"].tolist() == pytest.approx(wanted, abs=0.25)


def test_a_walk_is_compared_by_its_forecasts():
    y = np.random.default_rng(1).normal(size=100).cumsum()
    frame = pd.DataFrame({"t": np.arange(100), "y": y}).sample(frac=1, random_state=0)
    scores = fit("y ~ 1", frame).compare(fit("y ~ walk(t)", frame))
    ahead = np.arange(50) % 10 + 1
    exact = norm.logpdf(y[50:], y[np.arange(50, 100) - ahead], np.sqrt(ahead))
    assert scores.loc["other", ["log score", "rows"]].tolist() == pytest.approx([exact.mean(), 50], abs=0.2)
    assert "forecast from the rows before it" in scores.attrs["notes"][0]


def test_the_command_compares_a_routed_fit_on_another_table(rows, tmp_path, capsys):
    rows, path, test = rows.assign(y=rows.x.abs() + rows.z / 5), str(tmp_path / "a.csv"), str(tmp_path / "b.csv")
    rows[:100].to_csv(path, index=False)
    rows[100:].to_csv(test, index=False)
    command = ["fit", path, "y ~ x, route ~ x", "--leaves", "2", "--compare", "y ~ x"]
    assert main(command) == 1 and "--test" in capsys.readouterr().err
    assert main([*command, "--test", test]) == 0
    difference = pd.read_csv(io.StringIO(capsys.readouterr().out)).iloc[-1]
    assert difference.low > 0 and difference.rows == 200


def test_leaves_that_are_held_at_the_tables_mean_say_so(rows):
    rows = rows[:80]
    for y, held in ((rows.z, True), (rows.z + 6 * (rows.x > 0), False)):
        fitted = fit("y ~ 1, route ~ x", rows.assign(y=y), leaves=2)
        assert (fitted.expected()["std"].min() < 0.5 / 80**0.5) == held == ("too narrow" in " ".join(fitted.notes))
