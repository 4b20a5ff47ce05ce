"""`auto` on 200 seeded rebalances with uneven costs, groups and a random tau each.

python -m benchmarks.one_tau
"""

import time

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import l1port
from l1port.backends.vetting.exact import start_of_grid
from l1port.bench.problems.factor_models import factor_130_30, factor_long_short, factor_rebalance
from l1port.bench.problems.realistic import dense_rebalance, rebalancing_problem

KINDS = {
    "factor rebalance": lambda n: factor_rebalance(3 * n, 30),
    "factor long-short": lambda n: factor_long_short(3 * n, 30),
    "factor 130/30": lambda n: factor_130_30(3 * n, 30),
    "covariance": dense_rebalance,
    "252 returns": lambda n: rebalancing_problem(252, n),
}


def draw(kind, rng):
    """Groups may move by 5% from a portfolio that meets the other limits."""
    plain = KINDS[kind](int(rng.integers(100, 1000)))
    assets = len(plain.assets)
    G = (rng.random((rng.integers(1, 20), assets)) < 0.1).astype(float)
    held = G @ l1port.solve(plain, [start_of_grid(plain)]).weights[0]
    room = 0.05 * np.abs(held) + 1e-3
    limits = {"G": np.vstack([G, -G]), "h": np.concatenate([held + room, room - held])}
    return plain.with_parts(costs=plain.costs * rng.lognormal(0, 1, assets), **limits)


def measure(seed):
    rng, kind = np.random.default_rng(seed), list(KINDS)[seed % len(KINDS)]
    problem = draw(kind, rng)
    taus = [start_of_grid(problem) * 10 ** rng.uniform(-4, -0.5)]
    times, found = {}, {}
    for backend in ("homotopy", "newton", "auto") * 2:
        start = time.perf_counter()
        found[backend] = l1port.solve(problem, taus, backend)
        times[backend] = min(times.get(backend, np.inf), time.perf_counter() - start)
    return {
        "kind": kind,
        "gain": times["homotopy"] / times["auto"],
        "newton's gain": times["homotopy"] / times["newton"],
        "failed": found["newton"].status != ("solved",),
        "error": np.nanmax([np.abs(s.weights - found["homotopy"].weights) for s in found.values()]),
    }


if __name__ == "__main__":
    with threadpool_limits(1):
        runs = pd.DataFrame(map(measure, range(200)))
    print(f"newton failed on {runs.failed.sum()}. The largest error is {runs.error.max():.0e}.")
    for name in "gain", "newton's gain":
        both = pd.concat([runs, runs.assign(kind="all")])
        print(name, both.groupby("kind")[name].describe([0.1, 0.5, 0.9]).round(2), sep="\n")
