"""Checks of a path that share no code with the package's own certificate."""

import warnings

import clarabel
import numpy as np
from scipy import sparse


@np.errstate(over="ignore")
def kkt_error(problem, path):
    """The worst relative breach of the KKT conditions at the breakpoints and midpoints."""
    p, C = problem, np.vstack([problem.A, problem.G])
    taus, W, nu = (
        np.concatenate([x, (x[1:] + x[:-1]) / 2])
        for x in (path.taus, path.weights, path.multipliers)
    )
    tau, equalities = taus[:, None], len(p.a)
    pull = 2 * (p.y - W @ p.R.T) @ p.R - nu @ C
    low = np.where(p.lower == W, -np.inf, tau * np.where(p.holdings < W, p.costs, -p.costs))
    high = np.where(p.upper == W, np.inf, tau * np.where(p.holdings > W, -p.costs, p.costs))
    terms = 2 * (abs(p.y) + np.maximum(abs(W), abs(p.holdings)) @ abs(p.R.T)) @ abs(p.R)
    size = np.maximum(terms.max(axis=1, keepdims=True), tau * p.costs.max())
    size = np.maximum(size, 2 * np.linalg.norm(p.y) * abs(p.R).max())
    # All in cash at tau = 0, nothing has a size but what the same weights would risk elsewhere.
    size = np.where(size > 0, size, abs(W).max(axis=1, keepdims=True) * abs(p.R).max() ** 2)
    size += 1e-300 if p.R.any() else 1e-12
    gross = np.maximum(abs(W).max(axis=1, keepdims=True), abs(np.r_[W[0], p.holdings]).max())
    gross[gross == 0] = 1.0
    excess = (W @ C.T - np.concatenate([p.a, p.h])) / (gross * abs(C).sum(axis=1) + 1e-300)
    pressure = nu[:, equalities:] * abs(p.G).max(axis=1) / size
    breaches = [
        np.maximum(low - pull, pull - high) / size,
        np.maximum(p.lower - W, W - p.upper) / gross,
        abs(excess[:, :equalities]),
        excess[:, equalities:],
        -pressure,
        np.minimum(pressure, -np.maximum(excess[:, equalities:], -1)),
    ]
    return max(breach.max(initial=0.0) for breach in breaches)


def clarabel_weights(problem, tau):
    """Clarabel's answer on (w, |trades|, residual), or None unless it is solved and feasible."""
    p, (periods, n) = problem, problem.R.shape
    unit = max(abs(p.R).max(), 1e-300)
    one, Z = np.eye(n), np.zeros
    low, high, near = np.isfinite(p.lower), np.isfinite(p.upper), p.h < 1e6
    C = np.vstack([p.A, p.G[near], -one[low], one[high]])
    sides = np.concatenate([p.a, p.h[near], -p.lower[low], p.upper[high]])
    sizes = np.where(C.any(axis=1), abs(C).max(axis=1), 1.0)
    C, sides = C / sizes[:, None], sides / sizes
    fit = np.block([[p.R / unit, Z((periods, n))], [C, Z((len(C), n))], [one, -one], [-one, -one]])
    rows = sparse.hstack([sparse.csc_matrix(fit), -sparse.eye(len(fit), periods)])
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = 1e-12
    equalities = periods + len(p.a)
    with warnings.catch_warnings(action="ignore"):
        answer = clarabel.DefaultSolver(
            sparse.diags(np.r_[Z(2 * n), np.full(periods, 2.0)]).tocsc(),
            np.r_[Z(n), tau * p.costs / unit**2, Z(periods)],
            sparse.csc_matrix(rows),
            np.r_[p.y / unit, sides, p.holdings, -p.holdings],
            [clarabel.ZeroConeT(equalities), clarabel.NonnegativeConeT(len(fit) - equalities)],
            settings,
        ).solve()
    w = np.array(answer.x[:n])
    excess = C @ w - sides
    excess[: len(p.a)] = abs(excess[: len(p.a)])
    return w if str(answer.status) == "Solved" and excess.max(initial=0.0) < 1e-13 else None


def assert_exact(problem, path, tolerance=1e-8):
    """Everything that a full path promises. Returns whether Clarabel could be asked too."""
    assert path.taus[-1] == 0
    assert (np.diff(path.taus) < 0).all()
    assert kkt_error(problem, path) <= tolerance
    assert path.verify(tolerance)
    cost = abs(path.weights - problem.holdings) @ problem.costs
    slack = tolerance * np.maximum(
        cost[:-1], 1e-3 * problem.costs.max() * abs(path.weights[:-1]).max(axis=1)
    )
    assert (np.diff(cost) >= -slack).all()

    tau = path.taus[(len(path) - 1) // 2] * 0.7 or abs(problem.R).max() ** 2
    theirs = clarabel_weights(problem, tau)
    if theirs is not None:
        ours = path.at(tau).weights
        size = np.linalg.norm(abs(problem.y) + abs(problem.R) @ abs(ours)) ** 2
        best = problem.objective(theirs, tau)
        assert problem.objective(ours, tau) <= best + tolerance * max(best, 1e-3 * size)
    return theirs is not None
