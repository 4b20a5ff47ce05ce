import cvxpy as cp
import numpy as np
import pytest

import l1port
from l1port.harness.synthetic import factor_returns
from l1port.report.plots import canvas

R, HELD, COSTS = factor_returns(40, 12), np.full(12, 1 / 12), np.linspace(0.5, 3, 12)


def best(p, name, cap):
    """The least loss under the cap, or under one on risk the least cost, by a conic solver."""
    w = cp.Variable(12)
    found = {"gross": cp.norm1(w), "turnover": cp.norm1(w - p.holdings), "shorts": cp.max(-w)}
    found |= {"cost": p.costs @ cp.abs(w - p.holdings), "risk": cp.norm2(p.y - p.R @ w) / 40**0.5}
    goal = found["cost" if name == "risk" else "risk"]
    return cp.Problem(cp.Minimize(goal), [p.A @ w == p.a, found[name] <= cap]).solve("CLARABEL")


@pytest.mark.parametrize("costs", [None, COSTS], ids=["even", "uneven"])
@pytest.mark.parametrize("holdings", [None, HELD], ids=["new", "held"])
@pytest.mark.parametrize("name", ["gross", "turnover", "cost", "risk", "shorts"])
def test_a_pick_is_the_best_or_says_so(caplog, name, holdings, costs):
    p = (
        l1port.markowitz(R, costs=costs)
        if holdings is None
        else l1port.adjustment(R, HELD, costs=costs)
    )
    path = l1port.solve_path(p)
    cap = 0 if name == "shorts" else float(path.figures[name][[0, -1]].mean())
    picked = path.at_most(**{name: cap})
    found = {"gross": abs(picked.weights).sum(), "turnover": abs(picked.trades).sum()}
    found |= {"cost": picked.cost, "risk": picked.risk, "shorts": (picked.weights < 0).sum()}
    assert found[name] == pytest.approx(cap, rel=1e-12)
    is_best = found["cost" if name == "risk" else "risk"] < best(p, name, cap) * (1 + 1e-6)
    assert ("off_path=True" not in caplog.text) == is_best
    if name != "risk":
        assert path.at_most(**{name: cap}, off_path=True).risk == pytest.approx(best(p, name, cap))


def test_caps_on_risk_and_cost_can_meet_inside_a_segment():
    path = l1port.solve_path(l1port.adjustment(R, HELD))
    low, high = (path.at(np.average(path.taus[1:3], weights=w)) for w in ([2, 1], [1, 2]))
    assert path.at_most(risk=low.risk, cost=high.cost).tau == pytest.approx(low.tau)
    with pytest.raises(l1port.InputError, match="it offers a cost of 0 to"):
        path.at_most(risk=high.risk, cost=low.cost)


def test_a_ridge_makes_the_cheapest_doubtful(caplog):
    path = l1port.solve_path(l1port.adjustment(R, HELD, ridge=0.01))
    path.at_most(risk=path.at(path.taus[2]).risk)
    assert "one off it may do better" in caplog.text


def test_trades_and_plots_have_labels(returns):
    named = returns.set_axis(["Ωμέγα", "$x$", *returns.columns[2:]], axis=1)
    path = l1port.solve_path(l1port.adjustment(named, {"Ωμέγα": 0.5, "$x$": 0.5}))
    chosen = path.at(path.taus[2])
    assert chosen.to_frame().trade["Ωμέγα"] == chosen.weights[0] - 0.5
    labels = [text.get_text() for text in path.plot(canvas()[1], chosen).get_legend().get_texts()]
    assert {"Ωμέγα", r"\$x\$", f"chosen: tau = {chosen.tau:.3g}"} <= set(labels)
    assert len(labels) == chosen.n_assets + 1


def test_a_target_in_the_wrong_unit_draws_a_notice(returns):
    for build in (
        l1port.markowitz,
        lambda r, t: l1port.mean_variance(r.cov(), r.mean(), target_return=t),
    ):
        with pytest.warns(UserWarning, match=r"target return 8 is far outside.*0\.01 is 1%"):
            build(returns, 8)


@pytest.mark.parametrize("seed", range(8))
def test_a_cap_is_met_where_a_weight_changes_sign_inside_a_segment(seed):
    held = np.random.default_rng(seed).dirichlet(np.ones(12))
    for book in held, 1.6 * held - 0.05:
        path = l1port.solve_path(l1port.adjustment(factor_returns(20, 12, seed), book))
        along = [path.at(tau) for tau in np.linspace(0, path.taus[0], 200)]
        cap = max(min(abs(one.weights).sum() for one in along), 1.0)
        picked = path.at_most(gross=cap)
        assert abs(picked.weights).sum() <= cap * (1 + 1e-12)
        assert l1port.certify(path.problem, picked.tau, picked.weights).optimal
        within = [one.loss for one in along if abs(one.weights).sum() <= cap * (1 + 1e-14)]
        assert picked.loss <= min(within) * (1 + 1e-12)


def test_off_path_is_offered_where_it_can_help_and_accepts_a_cap_on_risk():
    path = l1port.solve_path(l1port.tracking(R, R[:, 0] - R[:, 1], lower=-1, costs=COSTS**-8))
    cap = float(path.figures["risk"][[0, -1]].mean())
    assert path.at_most(risk=cap, off_path=True).cost == path.at_most(risk=cap).cost
    with pytest.raises(l1port.InputError, match="off_path=True"):
        path.at_most(gross=0.5)
    with pytest.raises(l1port.InputError, match=r"it offers a cost of [^:]*$"):
        path.at_most(cost=0)


def test_a_path_that_stops_before_the_cap_says_so(caplog):
    problem = l1port.adjustment(R, HELD)
    path = l1port.solve_path(problem, tau_min=l1port.solve_path(problem).taus[3])
    path.at_most(cost=path.figures["cost"][-1])
    assert not caplog.text
    path.at_most(turnover=9)
    assert "stops early" in caplog.text


@pytest.mark.parametrize("seed", range(8))
def test_a_cap_on_risk_is_met_where_risk_is_least_inside_a_segment(seed):
    X = factor_returns(30, 4, seed)
    options = {"risk_aversion": 5.0, "holdings": [1.0, 0.0, 0.0, 0.0]}
    path = l1port.solve_path(l1port.mean_variance(np.cov(X.T), X.mean(axis=0), **options))
    safest = min(map(path.at, np.linspace(0, path.taus[0], 100)), key=lambda one: one.risk)
    picked = path.at_most(risk=safest.risk)
    assert picked.risk <= safest.risk * (1 + 1e-12)
    assert picked.cost <= safest.cost * (1 + 1e-9)


def test_rounding_does_not_send_a_pick_back_to_a_breakpoint():
    path = l1port.solve_path(l1port.tracking(1e7 * R[:6], 1e7 * R[6:12, 0]))
    for cap in np.geomspace(1e-3, 1, 30) * path.figures["risk"][0]:
        assert path.at_most(risk=cap).risk == pytest.approx(cap, rel=1e-9)
