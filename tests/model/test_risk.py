import json
import pickle
import zipfile

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import l1port
from l1port import FactorModel, InputError, mean_variance
from l1port.harness.synthetic import factor_market

NAMES = list("ABCDEF")


@pytest.fixture
def parts():
    rng = np.random.default_rng(0)
    B = pd.DataFrame(rng.normal(1, 0.5, (6, 2)), NAMES, ["market", "size"])
    F = pd.DataFrame([[0.04, 0.01], [0.01, 0.02]], B.columns, B.columns)
    return B, F, pd.Series([0.03, 0.05, 0.02, 0.04, 0.0, 0.06], NAMES)


@pytest.fixture
def S(parts):
    B, F, specific = parts
    return B @ F @ B.T + np.diag(specific)


@pytest.fixture(params=["matrix", "factors"])
def risk(request, parts, S):
    B, F, specific = parts
    shuffled = FactorModel(B, F.iloc[::-1, ::-1], specific[::-1])
    return S[::-1] if request.param == "matrix" else shuffled


MEAN = pd.Series([0.05, 0.08, 0.03, 0.06, 0.04, 0.07], NAMES)


def best(problem):
    return l1port.solve_path(problem).at(0)


def optimum(S, pull, rows, sides):
    """Of w'Sw - 2 pull . w under the rows, from the KKT system."""
    rows = np.array(rows).reshape(-1, len(S))
    system = np.block([[S, rows.T], [rows, np.zeros((len(rows),) * 2)]])
    return np.linalg.solve(system, np.r_[pull, sides])[: len(S)]


@pytest.mark.parametrize("budget", [1.0, 0.0, None])
@pytest.mark.parametrize("goal", [{}, {"target_return": 0.07}, {"risk_aversion": 4.0}])
@pytest.mark.parametrize("ridge", [None, 0.02])
def test_every_goal_against_its_formula(risk, S, budget, goal, ridge):
    index, S = pd.Series({"B": 0.7, "A": 0.3}), S.to_numpy()
    b = index.reindex(NAMES, fill_value=0).to_numpy()
    problem = mean_variance(risk, MEAN[::-1], budget=budget, benchmark=index, ridge=ridge, **goal)
    rows = [(MEAN, 0.07)] * ("target_return" in goal) + [(np.ones(6), budget)] * (
        budget is not None
    )
    pull = S @ b + MEAN / goal.get("risk_aversion", np.inf)
    w = optimum(S + (ridge or 0) * np.eye(6), pull, [r for r, _ in rows], [s for _, s in rows])
    found = best(problem)
    np.testing.assert_allclose(found.weights, w, atol=1e-11)
    assert found.risk == pytest.approx(np.sqrt((w - b) @ S @ (w - b)), abs=1e-9)
    assert l1port.solve_path(problem).tradeoff().expected_return.iloc[-1] == pytest.approx(MEAN @ w)


def test_tau_is_against_the_variance(risk, S):
    w = np.arange(6) / 15
    assert mean_variance(risk).objective(w, 0.3) == pytest.approx(w @ S @ w + 0.3)


@pytest.mark.parametrize("variance", [0.0, 1e-14])
def test_cash_under_a_budget_takes_a_risk_aversion(parts, variance):
    B, F, specific = parts
    B.loc["E"], specific["E"] = 0.0, variance
    S = B @ F @ B.T + np.diag(specific)
    expected = optimum(S.to_numpy(), MEAN / 3, [np.ones(6)], [1.0])
    for risk in S, FactorModel(B, F, specific):
        found = best(mean_variance(risk, MEAN, risk_aversion=3))
        np.testing.assert_allclose(found.weights, expected, atol=1e-11)


def test_a_singular_covariance():
    returns = factor_market(8, 20)
    ours, theirs = (
        mean_variance(returns.cov(), returns.mean(), target_return=0.01),
        l1port.markowitz(returns, 0.01),
    )
    np.testing.assert_allclose(
        l1port.solve(ours, [1e-4]).weights, l1port.solve(theirs, [7e-4]).weights, atol=1e-9
    )
    with pytest.raises(InputError, match=r"singular.*frontier.*target_return"):
        mean_variance(returns.cov(), returns.mean(), risk_aversion=2)
    assert l1port.solve_path(
        mean_variance(returns.cov(), returns.mean(), risk_aversion=2, ridge=1e-4)
    ).verify()


@pytest.mark.parametrize("spelling", ["%.6f", "%.4g", "%.9g", "single"])
def test_rounding_is_forgiven_with_a_notice(caplog, spelling):
    S = factor_market(10, 40).cov().to_numpy()
    rounded = (
        S.astype(np.float32) if spelling == "single" else np.char.mod(spelling, S).astype(float)
    )
    R = mean_variance(rounded).R
    np.testing.assert_allclose(R.T @ R, S, atol=1e-5)
    assert "That is rounding" in caplog.text
    caplog.clear()
    mean_variance(S)
    assert not caplog.text


@pytest.mark.parametrize(
    ("S", "message"),
    [
        ([[1, 2], [2, 1]], "least eigenvalue is -1, beside a largest of 3"),
        ([[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]], "least eigenvalue is -0.8"),
        ([[1.0, 1.0001234567], [1.0001234567, 1.0]], "least eigenvalue is -0.000123"),
        ([[0.04, 0.01], [0.02, 0.04]], "for 0 and 1 it has 0.01 and 0.02, which differ by 0.01"),
        ([[0.04, 0], [0, -0.01]], "variance in covariance is -0.01 at asset 1"),
        (np.ones((3, 2)), "must be square"),
        (pd.DataFrame(np.eye(2), ["A", "X"], ["A", "B"]), "unknown asset 'X'"),
    ],
)
def test_a_flaw_is_refused_with_its_size(S, message):
    with pytest.raises(InputError, match=message):
        mean_variance(S)


def test_bad_factor_models(parts):
    B, F, specific = parts
    for arguments, message in [
        ((B, F, -specific), "specific is -0.03 at asset 'A'"),
        ((B, F, specific[1:]), "lacks asset 'A'"),
        ((B, np.eye(3), specific), "2 factors by 2 factors"),
        ((B.rename(columns={"size": "value"}), F, specific), "unknown factor 'size'"),
        ((B.replace(B.iloc[1, 1], np.nan), F, specific), "NaN at asset 'B', factor 'size'"),
    ]:
        with pytest.raises(InputError, match=message):
            FactorModel(*arguments)
    with pytest.raises(InputError, match="target_return needs mean"):
        mean_variance(FactorModel(*parts), target_return=0.1)


def test_a_ridge_adds_squares_and_no_risk(returns):
    w, ridge = np.linspace(-1, 1, 10), np.arange(10) / 7
    for build, arguments in [
        (l1port.markowitz, ()),
        (l1port.tracking, (returns.iloc[:, 0],)),
        (l1port.hedging, (returns.iloc[:, 0],)),
        (l1port.adjustment, (w,)),
    ]:
        plain, ridged = build(returns, *arguments), build(returns, *arguments, ridge=ridge)
        assert ridged.objective(w, 1) == pytest.approx(plain.objective(w, 1) + ridge @ w**2)
        risks = [l1port.Portfolio(problem, 0, w).risk for problem in (plain, ridged)]
        assert risks[0] == pytest.approx(risks[1])


def test_saving_keeps_the_structure(tmp_path, risk):
    problem = mean_variance(risk, MEAN, risk_aversion=2, benchmark={"A": 1}, upper=0.5)
    problem.save(tmp_path / "saved")
    with zipfile.ZipFile(tmp_path / "saved") as archive:
        version = json.loads(archive.read("l1port.json"))["version"]
    assert version == 1 + isinstance(risk, FactorModel)
    for other in l1port.Problem.load(tmp_path / "saved"), pickle.loads(pickle.dumps(problem)):
        assert (repr(other), other.assets) == (repr(problem), problem.assets)
        np.testing.assert_array_equal(other.R, problem.R)
        assert l1port.solve_path(other).tradeoff().equals(l1port.solve_path(problem).tradeoff())


@pytest.mark.parametrize("kind", ["per cent", "yearly", "correlations"])
def test_rounding_is_recognised_in_other_units(caplog, kind):
    S = factor_market(10, 40).cov().to_numpy()
    size = np.sqrt(np.outer(S.diagonal(), S.diagonal()))
    before, after = {"per cent": (1e4, 1e-4), "yearly": (100, 0.12)}.get(kind, (1 / size, size))
    written = np.round(S * before, 4)
    mean_variance(written * after)
    assert "That is rounding" in caplog.text
    written[0, 1] = written[1, 0] = written[0, 1] + 0.01
    with pytest.raises(InputError, match="more than rounding"):
        mean_variance(written * after)


def test_a_constant_series_is_cash():
    returns = factor_market(120, 8).to_numpy()
    returns = np.column_stack([returns, returns[:, 0], np.full(120, 0.003)])
    S, mean = np.cov(returns.T), returns.mean(axis=0)
    assert S[-1, -1] > 0
    w = best(mean_variance(S, mean, risk_aversion=3)).weights
    expected = np.linalg.solve(S[:8, :8], (mean[:8] - 0.003) / 3)
    np.testing.assert_allclose(np.r_[w[0] + w[8], w[1:8]], expected, atol=1e-10)


def test_labels_that_nothing_aligns_must_agree(parts):
    B, F, specific = parts
    model = FactorModel(B.to_numpy(), F, specific)
    mean_variance(model, MEAN)
    with pytest.raises(InputError, match="mean and specific label their assets differently"):
        mean_variance(model, MEAN[::-1])


def singular_utility(assets, ridge):
    rng = np.random.default_rng(0)
    X, mean = rng.normal(size=(assets // 5, assets)) * 0.05, rng.uniform(0.02, 0.1, assets)
    options = {"risk_aversion": 4, "ridge": ridge, "lower": -0.3, "upper": 0.8}
    return X, mean, l1port.mean_variance(X.T @ X, mean, **options)


@pytest.mark.parametrize("ridge", [1e-6, 1e-10, 1e-12])
def test_a_tiny_ridge_does_not_blind_the_certificate(ridge):
    X, mean, problem = singular_utility(20, ridge)
    path, w = l1port.solve_path(problem), cp.Variable(20)
    tau = path.taus[0] / 5
    loss = cp.sum_squares(X @ w) + ridge * cp.sum_squares(w) - mean @ w / 2 + tau * cp.norm1(w)
    model = cp.Problem(cp.Minimize(loss), [cp.sum(w) == 1, w >= -0.3, w <= 0.8])
    model.solve("CLARABEL", tol_gap_abs=1e-13, tol_gap_rel=1e-13, tol_feas=1e-13)
    np.testing.assert_allclose(path.at(tau).weights, w.value, atol=1e-7)
    assert l1port.certify(problem, tau, w.value)
    assert not l1port.certify(problem, tau, path.at(2 * tau).weights)


def test_a_part_of_y_that_nothing_fits_does_not_blind_the_certificate(returns):
    R, y = returns.to_numpy()[:, 1:], returns.to_numpy()[:, 0]
    apart = np.linalg.svd(R)[0][:, -1]
    plain, padded = l1port.Problem(R, y), l1port.Problem(R, y + 1e5 * apart)
    path = l1port.solve_path(plain)
    tau = path.taus[0] / 50
    assert l1port.certify(padded, tau, path.at(tau).weights)
    assert not l1port.certify(padded, tau, path.at(1.1 * tau).weights)


def test_a_ridge_too_small_for_an_exact_path_raises():
    problem = singular_utility(100, 1e-17)[2]
    for solve in l1port.solve_path, lambda p: l1port.solve(p, [1e-4]):
        with pytest.raises(l1port.SolverError, match="larger ridge"):
            solve(problem)


def test_picks_do_not_depend_on_a_tiny_ridge():
    picks = []
    for ridge in 1e-8, 1e-13:
        path = l1port.solve_path(singular_utility(20, ridge)[2])
        picks.append(path.between(1, 20).weights)
    np.testing.assert_allclose(*picks, atol=1e-5)
