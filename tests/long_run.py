"""The property tests' generators at length, with array bounds checked.

python -m tests.long_run [COUNT] [FIRST_SEED] [--wide]

With --wide, the problems have costs by side, rewards and caps.
"""

import collections
import faulthandler
import itertools
import logging
import os
import sys
import traceback
import warnings

from threadpoolctl import threadpool_limits

import l1port
from l1port.bench.problems.degenerate import FAMILIES, degenerate_problem
from l1port.homotopy import driver
from tests.factor_oracle import assert_like_dense
from tests.generators import FACTOR_FAMILIES, factor_problem, widened
from tests.oracles import assert_exact
from tests.wide_oracle import assert_exact_wide


def main(count=100_000, first_seed=0, wide=False):
    seeds = itertools.count(first_seed)
    cases = (
        (family, seed, limits, 240 if seed % 100 == 99 else 24)  # the large ones are screened
        for seed in seeds
        for family in (*FAMILIES, *FACTOR_FAMILIES)
        for limits in (False, True)
    )
    tally = collections.Counter(failed=0)
    usual = driver.TALL_ENTRIES, driver.MANY_ROWS
    usual_low_rank = driver.LOW_RANK_ASSETS, driver.LOW_RANK_RATIO
    for case in itertools.islice(cases, count):
        # With every other seed, a small problem takes the ways that are meant for large ones.
        driver.TALL_ENTRIES, driver.MANY_ROWS = (0, 0) if case[1] % 2 else usual
        low_rank = (0, 0) if case[1] % 2 else usual_low_rank
        faulthandler.dump_traceback_later(120, exit=True)  # a hang ends the run
        try:
            if wide:
                draw = factor_problem if case[0] in FACTOR_FAMILIES else degenerate_problem
                driver.LOW_RANK_ASSETS, driver.LOW_RANK_RATIO = low_rank
                path = assert_exact_wide(widened(draw(*case), case[1] + 7 * case[2]))
                tally["refused" if path is None else "with a ray"] += (
                    path is None or path.ray is not None
                )
            elif case[0] in FACTOR_FAMILIES:
                tally["started again"] += not assert_like_dense(factor_problem(*case))
            else:
                problem = degenerate_problem(*case)
                tally["also checked by Clarabel"] += assert_exact(
                    problem, l1port.solve_path(problem)
                )
            tally["passed"] += 1
        except (AssertionError, l1port.L1PortError) as error:
            tally["failed"] += 1
            print(
                case,
                str(error)[:90] or traceback.extract_tb(error.__traceback__)[-1].line,
                flush=True,
            )
    print(", ".join(f"{name}: {number}" for name, number in sorted(tally.items())))
    return bool(tally["failed"])


if __name__ == "__main__":
    os.environ["NUMBA_BOUNDSCHECK"] = "1"  # Numba has not been loaded yet
    warnings.filterwarnings("ignore", "The target return")
    logging.disable(logging.WARNING)
    with threadpool_limits(1):
        sys.exit(main(*map(int, filter(str.isdigit, sys.argv[1:])), wide="--wide" in sys.argv))
