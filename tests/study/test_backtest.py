import tracemalloc

import numpy as np
import pandas as pd
import pytest

import l1port
from l1port.harness.synthetic import factor_market
from l1port.study.backtesting.sharpe import difference_p_value

RULES = ["long-only", "assets:7", "6-8:sparsest", "6-8", "shorts:1", "gross:1.2", "tau:0.001"]
WINDOWS = {"train": 20, "hold": 7}


@pytest.fixture
def history():
    return factor_market(50, 8)


def test_it_is_the_loop_that_it_describes(history):
    result = l1port.backtest(history, ["long-only"], **WINDOWS)
    weights = [
        l1port.solve_path(l1port.markowitz(history[i - 20 : i])).long_only().weights
        for i in range(20, 50, 7)
    ]
    earned = pd.concat(
        [history[i : i + 7] @ w for i, w in zip(range(20, 50, 7), weights, strict=True)]
    )
    np.testing.assert_allclose(result.returns["long-only"], earned)
    np.testing.assert_allclose(result.returns["equal-weight"], history[20:].mean(axis=1))
    table = result.summary(every=20)
    assert table.periods.tolist() == [30, 30, 20, 20, 10, 10]
    assert table.sharpe[0] == pytest.approx(earned.mean() / earned.std())
    assert table["mean"][4] == pytest.approx(earned[20:].mean())
    assert table.assets[0] == np.count_nonzero(weights) / 5
    assert table.turnover[0] == pytest.approx(abs(np.diff(weights, axis=0)).sum() / 4)
    assert "long-only" in str(result)


def test_later_data_cannot_change_an_earlier_portfolio(history):
    changed = history.copy()
    changed.iloc[34:] = factor_market(16, 8, seed=1).to_numpy()
    changed.iloc[34, 0] = np.nan
    before, after = (
        l1port.backtest(data, RULES, unmet="skip", **WINDOWS) for data in (history, changed)
    )
    for name, weights in before.weights.items():
        pd.testing.assert_frame_equal(weights[:3], after.weights[name][:3], check_exact=True)
    assert not before.weights["long-only"].equals(after.weights["long-only"])


def test_one_path_per_window_serves_all_rules(history, monkeypatch):
    calls = []
    monkeypatch.setattr(
        "l1port.study.backtesting.windows.solve_path",
        lambda p, **o: calls.append(p) or l1port.solve_path(p, **o),
    )
    l1port.backtest(history, RULES, unmet="skip", **WINDOWS)
    assert len(calls) == 5


def test_gaps(history, caplog):
    held = l1port.backtest(history, **WINDOWS).weights["long-only"].iloc[0]
    name = held.idxmax()
    history.loc[history.index[21], name] = np.nan
    result = l1port.backtest(history, **WINDOWS)
    assert result.returns.iloc[1].tolist() == pytest.approx(
        [history.iloc[1 + 20].fillna(0) @ held, history.iloc[21].mean()]
    )
    assert result.weights["long-only"][name][1:4].tolist() == [0, 0, 0]
    assert name in caplog.text
    assert "count as 0" in caplog.text


def test_limits_pass_through_also_where_an_asset_is_left_out(history):
    history.iloc[0, 1] = np.nan
    G = pd.DataFrame([[1.0] * 4 + [0.0] * 4], columns=history.columns)
    result = l1port.backtest(
        history, "tau:0", lower=-0.1, upper={"S8": 0.05}, G=G, h=[0.45], **WINDOWS
    )
    W = result.weights["tau:0"]
    assert (W.min().min(), W.S8.max(), W.S2.iloc[0]) == (-0.1, 0.05, 0)
    assert W.iloc[:, :4].sum(axis=1).max() == pytest.approx(0.45)


def test_a_fixed_tau_runs_on_any_backend(history):
    exact, generic = (
        l1port.backtest(history, ["tau:0.003", "long-only"], backend=b, **WINDOWS)
        for b in ("homotopy", "cvxpy")
    )
    pd.testing.assert_frame_equal(exact.returns, generic.returns, atol=1e-7)
    pd.testing.assert_frame_equal(exact.n_assets, generic.n_assets)
    with pytest.raises(l1port.InputError, match="Only a fixed tau"):
        l1port.backtest(history, backend="osqp", **WINDOWS)


def test_an_unmet_rule_names_the_window_or_is_skipped(history, caplog):
    with pytest.raises(l1port.InputError, match=r"window before 2001-09-30: Rule assets:1.*offers"):
        l1port.backtest(history, "assets:1", **WINDOWS)
    assert l1port.backtest(
        history, "assets:1", unmet="skip", **WINDOWS
    ).summary().periods.tolist() == [0, 30]
    assert "skips 5 of 5 windows" in caplog.text


def test_rules_may_be_named_functions(history):
    result = l1port.backtest(
        history.to_numpy(), {"end": lambda path: path.at(0), "same": "tau:0"}, **WINDOWS
    )
    assert result.returns["end"].equals(result.returns["same"])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"rules": "best"}, "rule 'best'"),
        ({"train": 50}, "lower train"),
        ({"hold": 0}, "hold"),
        ({"rules": "9-3", "unmet": "skip"}, "rule '9-3'"),
        ({"rules": "gross:nan", "unmet": "skip"}, "gross"),
        ({"rules": len}, "map a name"),
        ({"rules": {"f": len}}, "not a Portfolio"),
        ({"rules": {"equal-weight": "long-only"}}, "benchmark's name"),
        ({"rules": "tau:-1"}, "negative"),
    ],
)
def test_bad_settings(history, options, words):
    with pytest.raises(l1port.InputError, match=words):
        l1port.backtest(history, **WINDOWS | options)


@pytest.mark.parametrize(
    "spell", [lambda i: i, lambda i: i.astype(str), lambda i: i.date, lambda i: i.to_period("M")]
)
def test_dates_out_of_order_are_refused(history, spell):
    history.index = spell(history.index)
    assert len(l1port.backtest(history, **WINDOWS).returns) == 30
    with pytest.raises(l1port.InputError, match="oldest to newest"):
        l1port.backtest(history[::-1], **WINDOWS)


@pytest.mark.slow
def test_processes_give_the_same_result(history):
    assert l1port.backtest(history, jobs=2, **WINDOWS).returns.equals(
        l1port.backtest(history, **WINDOWS).returns
    )


@pytest.mark.slow
def test_dask_gives_the_same_result(history, dask_scheduler):
    remote = l1port.backtest(history, scheduler=dask_scheduler, **WINDOWS)
    assert remote.returns.equals(l1port.backtest(history, **WINDOWS).returns)


def test_the_sharpe_test_has_its_size_and_some_power():
    rng = np.random.default_rng(0)
    samples = 0.2 + rng.standard_t(6, (1000, 1, 360)) + 0.5 * rng.standard_t(6, (1000, 2, 360))
    assert 0.03 < np.mean([difference_p_value(a, 3 * b) < 0.05 for a, b in samples]) < 0.08
    assert np.mean([difference_p_value(a + 0.2, b) < 0.05 for a, b in samples]) > 0.9
    assert difference_p_value(samples[0, 0], 2 * samples[0, 0]) == 1


@pytest.mark.parametrize("periods", [12, 24])
def test_the_sharpe_test_has_its_size_in_short_samples(periods):
    rng = np.random.default_rng(0)
    samples = 0.2 + rng.normal(size=(3000, 1, periods)) + rng.normal(size=(3000, 2, periods))
    assert 0.035 < np.mean([difference_p_value(a, b) < 0.05 for a, b in samples]) < 0.065


@pytest.mark.parametrize("rate", [0.0, 0.002])
def test_all_cash_has_no_sharpe_ratio(history, rate):
    row = (
        l1port.backtest(history.assign(cash=rate), "tau:0", target_return=rate, **WINDOWS)
        .summary()
        .iloc[0]
    )
    assert row["mean"] == pytest.approx(rate, abs=1e-15)
    assert np.isnan([row.sharpe, row.p_value, row.yearly_sharpe]).all()


def test_an_infeasible_window_is_skipped_and_counted(history):
    options = {"target_return": history[:20].mean().max() * 0.99, "lower": 0} | WINDOWS
    history.iloc[27:] -= 0.1
    with pytest.raises(l1port.InfeasibleError, match=r"window before.*unmet='skip'"):
        l1port.backtest(history, **options)
    result = l1port.backtest(history, unmet="skip", **options)
    assert 0 < (covered := result.summary().periods[0]) < 30
    assert f"{covered} of 30" in str(result)


@pytest.mark.parametrize(
    ("freq", "per", "count"),
    [
        ("ME", "month", 12),
        ("W", "week", 52),
        ("B", "day", 252),
        ("D", "day", 365),
        ("h", "period", None),
    ],
)
def test_yearly_figures_where_the_dates_allow(history, freq, per, count):
    history.index = pd.date_range("2020-01-01", periods=50, freq=freq)
    result = l1port.backtest(history, **WINDOWS)
    row = result.summary().iloc[0]
    assert f" {per}s, " in str(result)
    assert f"per {'year' if count else per} " in str(result)
    assert row.get("yearly_sharpe") == (count and pytest.approx(row.sharpe * count**0.5))


def test_a_tracker(history):
    result = l1port.backtest(history, "sparsify:3", index="S1", lower=0, ridge=1e-3, **WINDOWS)
    first = l1port.sparsify(l1port.tracking(history[:20], "S1", lower=0, ridge=1e-3), assets=3)
    np.testing.assert_array_equal(result.weights["sparsify:3"].iloc[0], first.weights)
    miss = result.returns["sparsify:3"] - history.S1[20:]
    assert result.summary().tracking_error[0] == pytest.approx(miss.std())
    same = l1port.backtest(
        history.drop(columns="S1"),
        "sparsify:3",
        index=history.S1[::-1],
        lower=0,
        ridge=1e-3,
        **WINDOWS,
    )
    assert same.returns.equals(result.returns)


@pytest.mark.parametrize("options", [{}, {"carry": True}, {"jobs": 2}, {"scheduler": None}])
@pytest.mark.slow
def test_windows_are_not_copied_in_advance(options, request):
    if "scheduler" in options:
        options = {"scheduler": request.getfixturevalue("dask_scheduler")}
    returns = factor_market(2150, 40).to_numpy()
    l1port.backtest(returns[:2002], "tau:1", train=2000, hold=1)
    tracemalloc.start()
    result = l1port.backtest(returns, "tau:1", train=2000, hold=1, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(result.weights["tau:1"]) == 150
    assert peak < 30 * returns.nbytes  # copies would take 140 times


def test_long_only_solves_only_the_start_of_the_path(history):
    alone, whole = (
        l1port.backtest(history, rules, **WINDOWS)
        for rules in ("long-only", ["long-only", "tau:0"])
    )
    pd.testing.assert_frame_equal(
        alone.weights["long-only"], whole.weights["long-only"], atol=1e-12
    )
    with pytest.raises(l1port.InputError, match=r"it offers [^.]* short positions\."):
        l1port.backtest(history, target_return=history[:20].mean().max() * 1.5, **WINDOWS)
