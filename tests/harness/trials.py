"""Backends of known honesty on the degenerate families, in books of any size."""

import collections

import numpy as np

import l1port
from l1port.backends.vetting.exact import start_of_grid
from l1port.backends.vetting.hearing import GOOD
from l1port.bench.problems.degenerate import degenerate_problem
from l1port.harness.grids import log_grid
from l1port.harness.judging.verdicts import judge

BOOKS = [10.0**power for power in range(-8, 13, 2)]


def book(p, size):
    money = {
        name: size * getattr(p, name) for name in ("y", "a", "h", "holdings", "lower", "upper")
    }
    return l1port.Problem(p.R, A=p.A, G=p.G, costs=p.costs, **money)


def _exact(p, taus):
    return l1port.solve(p, taus).weights


def _reordered(p, taus, rng):
    """The homotopy on shuffled assets and periods: other rounding, and another optimum if any."""
    assets, periods = rng.permutation(len(p.assets)), rng.permutation(len(p.y))
    columns = "A", "G", "costs", "holdings", "lower", "upper"
    parts = {name: getattr(p, name)[..., assets] for name in columns}
    shuffled = l1port.Problem(p.R[periods][:, assets], p.y[periods], a=p.a, h=p.h, **parts)
    return _exact(shuffled, taus)[:, np.argsort(assets)]


def _noisy(share):
    def solve(p, taus, rng):
        W = _exact(p, taus)
        return W + share * abs(W).max(axis=1, keepdims=True) * rng.uniform(-1, 1, W.shape)

    return solve


def _without_smallest(p, taus, rng):
    W = _exact(p, taus)
    W[np.arange(len(W)), np.where(W != 0, abs(W), np.inf).argmin(axis=1)] = 0.0
    return W


def _without_limits(p, taus, rng):
    return _exact(l1port.Problem(p.R, p.y, p.A, p.a, costs=p.costs, holdings=p.holdings), taus)


HONEST = {
    "exact": lambda p, taus, rng: _exact(p, taus),
    "reordered": _reordered,
    "last bits": _noisy(1e-15),
    "ten digits": _noisy(1e-10),
}
SPOILT = {
    "half tau": lambda p, taus, rng: _exact(p, taus / 2),
    "tau off by 1%": lambda p, taus, rng: _exact(p, taus * 1.01),
    "zeros": lambda p, taus, rng: 0 * _exact(p, taus),
    "scaled": lambda p, taus, rng: 1.001 * _exact(p, taus),
    "noisy": _noisy(1e-4),
    "an asset dropped": _without_smallest,
    "limits ignored": _without_limits,
    "costs ignored": lambda p, taus, rng: _exact(p.with_parts(costs=np.ones(len(p.costs))), taus),
}


def _is_clearly_wrong(p, tau, w, exact, tolerance):
    """Ten tolerances from the exact weights, and in what all optima share beyond their reach.

    All optima have the same fit and the same penalty, and are feasible. This shares no code with
    the verdicts.
    """
    move, reach = w - exact, 10 * tolerance
    penalty = p.costs @ (abs(w - p.holdings) - abs(exact - p.holdings))
    return abs(move).max() > reach and (
        (abs(p.R @ move) > reach * abs(p.R).sum(axis=1)).any()
        or (tau > 0 and abs(penalty) > reach * p.costs.sum())
        or (abs(p.A @ move) > reach * abs(p.A).sum(axis=1)).any()
        or (p.G @ w - p.h > reach * abs(p.G).sum(axis=1)).any()
        or (np.maximum(p.lower - w, w - p.upper) > reach).any()
    )


def trial(family, seed, size):
    """One comparison of three backends, any of which may be the reference.

    Returns a count of the verdicts by kind of backend, and a line for each that is unjust.
    """
    rng = np.random.default_rng([seed, BOOKS.index(size)])
    p = book(degenerate_problem(family, seed, seed % 2 == 1), size)
    taus = np.append(log_grid(start_of_grid(p), 4), 0.0)
    names = [str(rng.choice(list(kind))) for kind in (HONEST, SPOILT, HONEST | SPOILT)]
    answers = {
        f"{name} #{i}": l1port.Solution(taus, (HONEST | SPOILT)[name](p, taus, rng))
        for i, name in enumerate(names)
    }
    reference = str(rng.choice(list(answers), p=[0.6, 0.2, 0.2]))
    findings, exact = judge(p, answers, reference, None), _exact(p, taus)
    tally, unjust = collections.Counter(), []
    for kind, (name, found) in zip(names, findings.items(), strict=True):
        for f, w, best in zip(found, answers[name].weights, exact, strict=True):
            if kind in HONEST:
                blame = "reference-wrong" if name == reference else "inaccurate"
                fair = f.verdict != blame
            else:
                fair = f.verdict not in GOOD or not _is_clearly_wrong(
                    p, f.tau, w, best, f.tolerance
                )
            tally["honest" if kind in HONEST else "spoilt", f.verdict] += 1
            if not fair:
                unjust.append(f"{family, seed, size}: {name} against {reference}: {f}")
    return tally, unjust
