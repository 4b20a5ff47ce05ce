import matplotlib.pyplot as plt
import numpy as np
import pytest

import l1port
from l1port.harness.synthetic import factor_market
from l1port.model.answers import breakpoints


@pytest.fixture(scope="module")
def path():
    return l1port.solve_path(l1port.markowitz(factor_market(40, 30)))


def test_with_assets_takes_the_first_such_breakpoint(path):
    counts = np.count_nonzero(path.weights, axis=1)
    assert len(set(counts)) < len(counts)
    for k in set(counts):
        chosen = path.with_assets(k)
        assert (chosen.tau, chosen.n_assets) == (path.taus[counts == k][0], k)


def test_bins(path):
    candidates = [path.with_assets(k) for k in range(15, 21)]
    assert path.between(15, 20).tau == min(candidates, key=lambda p: p.loss).tau
    assert path.between(15, 20, rule="sparsest").n_assets == 15


def test_long_only_is_the_start(path):
    chosen = path.long_only()
    assert chosen.tau == path.taus[0]
    assert chosen.to_series().min() == 0
    assert chosen.to_series().index[0] == "S1"


def test_limits_on_shorts_and_gross_exposure(path):
    table = path.tradeoff()
    assert path.at_most(shorts=3).tau == table.tau[table.shorts <= 3].min()
    assert abs(path.at_most(gross=1.5).weights).sum() == pytest.approx(1.5, abs=1e-12)
    assert path.at_most(gross=1).tau == path.taus[0]
    assert path.at_most(gross=1e6).tau == 0
    assert (path.at_most(shorts=1, gross=3).weights < 0).sum() == 1


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda p: p.with_assets(1), r"exactly 1 asset; it offers \d+ to 30 assets"),
        (lambda p: p.between(40, 50), r"offers \d+ to 30 assets"),
        (lambda p: p.between(9, 5), "high"),
        (lambda p: p.between(5, 9, rule="best"), "rule must be"),
        (lambda p: p.at_most(gross=0.5), "gross exposure of 1 to"),
        (lambda p: p.at(-1), "tau must not be negative"),
    ],
)
def test_an_unmet_request_says_what_is_on_offer(path, ask, words):
    with pytest.raises(l1port.InputError, match=words):
        ask(path)


@pytest.mark.filterwarnings("ignore:The target return")
def test_long_only_is_refused_where_the_target_needs_a_short(returns):
    with pytest.raises(l1port.InputError, match="at most 0 short positions; it offers 1 to"):
        l1port.solve_path(l1port.markowitz(returns, 0.1)).long_only()


def test_events_replay_the_support(path):
    held = set(path.long_only().to_series().loc[lambda w: w != 0].index)
    assert {event.kind for events in path.events for event in events} == {"enters", "leaves"}
    for high, low, events in zip(path.taus, path.taus[1:], path.events, strict=False):
        for kind, name in events:
            held = held | {name} if kind == "enters" else held - {name}
        assert held == set(path.at((high + low) / 2).to_series().loc[lambda w: w != 0].index)


def test_limits_are_events():
    problem = l1port.Problem(
        np.eye(3), [3.0, -2.0, 1.5], lower={1: -0.25}, upper={0: 1.25}, G=[[0, 0, 1]], h=[1]
    )
    path = l1port.solve_path(problem)
    np.testing.assert_allclose(path.taus, [6, 4, 3.5, 3, 1, 0])
    assert [sorted(map(str, events)) for events in path.events] == [
        ["0 enters"],
        ["1 enters"],
        ["0 reaches-upper", "1 reaches-lower"],
        ["2 enters"],
        ["0 reaches-limit"],
        [],
    ]
    assert path.weights[-1].tolist()[:2] == [1.25, -0.25]


def test_blocks_change_no_result(path, monkeypatch):
    events, table = path.events, path.tradeoff()
    monkeypatch.setattr(breakpoints, "_BLOCK", 100)
    again = l1port.solve_path(path.problem)
    assert again.events == events
    np.testing.assert_allclose(again.tradeoff(), table)
    assert again.verify()


@pytest.mark.parametrize("damage", ["weight", "tau", "missing breakpoint", "late start", "prices"])
def test_verify_catches_a_damaged_path(path, damage):
    p = path.points
    counts = np.diff(p.starts)
    kept = np.arange(len(p.taus)) != {"missing breakpoint": 5, "late start": 0}.get(damage, -1)
    damaged = p._replace(
        taus=p.taus[kept] * (1 + 1e-4 * (damage == "tau")),
        multipliers=p.multipliers[kept],
        prices=p.prices * (1 + 1e-4 * (damage == "prices")),
        starts=np.append(0, np.cumsum(counts[kept])),
        columns=p.columns[np.repeat(kept, counts)],
        values=(p.values + 1e-6 * (damage == "weight") * (np.arange(len(p.values)) == 60))[
            np.repeat(kept, counts)
        ],
    )
    assert path.verify()
    assert not l1port.Path(path.problem, damaged).verify()


def test_frame_and_plot(path):
    frame = path.to_frame()
    assert (frame.index.name, list(frame.columns)) == ("tau", list(path.problem.assets))
    plt.switch_backend("agg")
    ax = path.plot()
    assert len(ax.lines) == 31
    plt.close(ax.figure)
