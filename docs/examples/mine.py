"""A solver and two problems in a loose file.

l1port bench --problems mine.py:PROBLEMS --backends mine.py:Mine --out bench
"""

import numpy as np

import l1port
from l1port.types import Floats


class Mine:
    """ADMM: fit the data, then shrink the trades and clip the rows, until the two agree."""

    name = "mine"

    def __init__(self, accuracy: float = 1e-6, rho: float = 0.3, max_iter: int = 20_000) -> None:
        self.accuracy, self.rho, self.max_iter = accuracy, rho, max_iter

    def solve(self, problem: l1port.Problem, taus: Floats) -> l1port.Solution:
        p, n = problem, len(problem.costs)
        # z = K w holds a copy of the weights, and then each constraint row at length 3.
        rows = np.vstack([p.A, p.G])
        sizes = np.maximum(np.linalg.norm(rows, axis=1), 1e-300) / 3
        K = np.vstack([np.eye(n), rows / sizes[:, None]])
        low = np.concatenate([p.lower, np.append(p.a, np.full(len(p.h), -np.inf)) / sizes])
        high = np.concatenate([p.upper, np.append(p.a, p.h) / sizes])
        rho = self.rho * 2 * np.mean(np.sum(p.R**2, axis=0))  # in the units of the data
        inverse = np.linalg.inv(2 * p.R.T @ p.R + rho * K.T @ K)
        fitted, follow = K @ inverse @ (2 * p.R.T @ p.y), rho * K @ inverse @ K.T

        weights, status = np.empty((len(taus), n)), ["iteration-limit"] * len(taus)
        z, u = np.zeros(len(K)), np.zeros(len(K))
        for i in np.argsort(-taus):  # each answer starts the next
            cut = taus[i] * p.costs / rho
            for _ in range(self.max_iter):
                Kw, before = fitted + follow @ (z - u), z
                z = Kw + u
                z[:n] -= np.clip(z[:n] - p.holdings, -cut, cut)
                z = np.clip(z, low, high)
                u += Kw - z
                change = max(abs(Kw - z).max(), abs(z - before).max())
                if change <= 1e-3 * self.accuracy * max(abs(z).max(), abs(fitted).max()):
                    status[i] = "solved"
                    break
            weights[i] = z[:n]
        return l1port.Solution(taus, weights, status)


def returns() -> Floats:
    rng = np.random.default_rng(0)
    return rng.normal(0.01, 0.04, (120, 1)) + rng.normal(0, 0.05, (120, 30))


PROBLEMS = {
    "markowitz": lambda: l1port.markowitz(returns()),
    "rebalance": lambda: l1port.adjustment(returns(), np.full(30, 1 / 30), lower=0, upper=0.1),
}
