"""Backtests of a user's own `build`, against plain loops."""

import numpy as np
import pandas as pd
import pytest

import l1port
from l1port.harness.synthetic import factor_market
from tests.support import shared

R = factor_market(48, 6, seed=2)
GAPPED = R.copy()
GAPPED.iloc[30, 1] = np.nan
ROLL = {"train": 24, "hold": 6}


def shrunk(returns, **options):
    S = returns.cov()
    return l1port.mean_variance((S + np.diag(np.diag(S))) / 2, **options)


def test_ledoit_wolf_on_ff48_matches_a_plain_loop():
    estimate = pytest.importorskip("sklearn.covariance").ledoit_wolf
    returns = l1port.read_returns(shared("48_Industry_Portfolios.CSV"))["1971-07":"2006-06"]
    found = l1port.backtest(returns, "tau:0", build=lambda r: l1port.mean_variance(estimate(r)[0]))
    earned = []
    for start in range(60, len(returns), 12):
        w = np.linalg.solve(estimate(returns[start - 60 : start])[0], np.ones(48))
        earned += list(returns[start : start + 12] @ w / w.sum())
    np.testing.assert_allclose(found.returns["tau:0"], earned, atol=1e-12)


@pytest.mark.parametrize("build", [shrunk, l1port.markowitz])
def test_options_are_cut_to_each_window_and_the_book_is_carried(build):
    a, b, c = R.columns[:3]
    upper, costs = pd.Series(np.linspace(0.3, 0.5, 6), R.columns), np.linspace(1, 2, 6)
    groups = {"first": {"assets": [a, b, c], "min": 0.45}}
    options = {"upper": upper[::-1], "costs": costs, "groups": groups, "target_return": "none"}
    found = l1port.backtest(
        GAPPED, "tau:1e-5", build=build, carry=True, drift=True, **ROLL, **options
    )
    book = None
    for start, (_, got) in zip(range(24, 48, 6), found.weights["tau:1e-5"].iterrows(), strict=True):
        past = GAPPED[start - 24 : start].dropna(axis=1)
        p = build(
            past,
            target_return="none",
            upper=upper[past.columns],
            costs=costs[R.columns.isin(past.columns)],
            G=[-1.0 * past.columns.isin([a, b, c])],
            h=[-0.45],
            holdings=None if book is None else book[past.columns],
        )
        w = l1port.solve_path(p).at(1e-5).to_series().reindex(R.columns, fill_value=0.0)
        np.testing.assert_allclose(got, w, atol=1e-12)
        book = w * (1 + GAPPED[start : start + 6].fillna(0)).prod()
        book /= book.sum()


def calmest(returns, holdings=None, **options):
    kept = returns.std().nsmallest(4).index
    held = None if holdings is None else holdings[kept]
    return shrunk(returns[kept], holdings=held, lower=0, **options)


def test_a_build_may_choose_its_assets_and_the_cap_counts_their_sale():
    swing = R * np.where(np.arange(48)[:, None] // 12 % 6 == np.arange(6), 2.5, 1)
    found = l1port.backtest(swing, "tau:0", build=calmest, carry=True, **ROLL)
    for start, (_, w) in zip(range(24, 48, 6), found.weights["tau:0"].iterrows(), strict=True):
        own = l1port.solve_path(calmest(swing[start - 24 : start])).at(0).to_series()
        np.testing.assert_allclose(w, own.reindex(R.columns, fill_value=0.0), atol=1e-12)
    cap = 0.9 * found.turnover["tau:0"].max()
    capped = l1port.backtest(
        swing, "tau:0", build=calmest, carry=True, max_turnover=cap, unmet="skip", **ROLL
    )
    assert capped.turnover["tau:0"].max() <= cap + 1e-12


@pytest.mark.slow
def test_a_market_neutral_book_in_other_processes():
    def neutral(returns, risk_aversion):
        return shrunk(returns, mean=returns.mean(), risk_aversion=risk_aversion, budget=0)

    here, there = (
        l1port.backtest(R, ["tau:0", "cv"], build=neutral, risk_aversion=50, jobs=jobs, **ROLL)
        for jobs in (1, 2)
    )
    np.testing.assert_allclose(here.weights["tau:0"].sum(axis=1), 0, atol=1e-12)
    assert here.weights["tau:0"].abs().sum(axis=1).min() > 0.1
    pd.testing.assert_frame_equal(here.returns, there.returns)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda r, holdings: shrunk(r), "must pass on the holdings"),
        (lambda r, holdings: r.cov(), "must give a Problem"),
        (lambda r, holdings: l1port.markowitz(r.to_numpy()[:, :3]), "3 assets without labels"),
        (lambda r, holdings: l1port.markowitz(r.add_prefix("x")), "unknown asset"),
        (l1port.mean_variance, "takes a covariance"),
    ],
)
def test_a_faulty_build(build, message):
    with pytest.raises(l1port.InputError, match=message):
        l1port.backtest(R, "tau:0", build=build, carry=True, **ROLL)


def test_a_trackers_summary_has_the_index():
    index = R.mean(axis=1) + 0.001
    row = l1port.backtest(R, index=index, fees=0.01, **ROLL).summary().iloc[-1]
    assert (row.strategy, row.periods, row.tracking_error) == ("index", 24, 0)
    assert [row["mean"], row.gross_mean, row.sd] == pytest.approx(
        [index[24:].mean(), index[24:].mean(), index[24:].std()]
    )


def test_other_options_are_cut_to_the_window():
    def hedged(returns, factors, benchmark):
        assert factors.index.equals(returns.index)
        assert benchmark.index.equals(returns.columns)
        return shrunk(returns, benchmark=benchmark)

    given = {"factors": R.iloc[::-1, :2], "benchmark": pd.Series(1 / 6, R.columns)}
    assert (
        l1port.backtest(GAPPED, "tau:0", build=hedged, **given, **ROLL).returns.notna().all().all()
    )
    with pytest.raises(l1port.InputError, match=r"markowitz.*'fee'"):
        l1port.backtest(R, fee=0.001, **ROLL)


def test_a_forced_sale_is_at_the_builds_costs():
    def cheap(returns, holdings):
        return l1port.markowitz(returns, "none", holdings=holdings, costs=0.001)

    own = l1port.backtest(GAPPED, "cost:0.001", build=cheap, carry=True, **ROLL)
    given = l1port.backtest(
        GAPPED, "cost:0.001", target_return="none", costs=0.001, carry=True, **ROLL
    )
    pd.testing.assert_frame_equal(own.returns, given.returns)


def test_a_rule_can_bound_its_search(monkeypatch, caplog):
    monkeypatch.setattr("l1port.study.backtesting.windows._TELL_EVERY", -1.0)
    rules = {
        "text": "sparsify:3@1",
        "own": lambda p: l1port.sparsify(p.problem, assets=3, effort=1),
    }
    with caplog.at_level("INFO", "l1port"):
        found = l1port.backtest(R, rules, **ROLL).weights
    pd.testing.assert_frame_equal(found["text"], found["own"])
    assert "At window 4 of 4" in caplog.text
