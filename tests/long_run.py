"""The property tests' generators at length, with array bounds checked.

python -m tests.long_run [COUNT] [FIRST_SEED]
"""

import collections
import faulthandler
import itertools
import logging
import os
import sys
import traceback

from threadpoolctl import threadpool_limits

import l1port
from l1port.bench.problems.degenerate import FAMILIES, degenerate_problem
from l1port.bench.problems.factor_models import FACTOR_FAMILIES, factor_problem
from l1port.homotopy import driver
from tests.factor_oracle import assert_like_dense
from tests.oracles import assert_exact


def main(count=100_000, first_seed=0):
    seeds = itertools.count(first_seed)
    cases = (
        (family, seed, limits, 240 if seed % 100 == 99 else 24)  # the large ones are screened
        for seed in seeds
        for family in (*FAMILIES, *FACTOR_FAMILIES)
        for limits in (False, True)
    )
    tally = collections.Counter()
    usual = driver.TALL_ENTRIES, driver.MANY_ROWS
    for case in itertools.islice(cases, count):
        # With every other seed, a small problem takes the ways that are meant for large ones.
        driver.TALL_ENTRIES, driver.MANY_ROWS = (0, 0) if case[1] % 2 else usual
        faulthandler.dump_traceback_later(120, exit=True)  # a hang ends the run
        try:
            if case[0] in FACTOR_FAMILIES:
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
    print(
        f"{tally['passed']} passed, {tally['failed']} failed; {tally['also checked by Clarabel']} "
        f"of the plain ones also checked by Clarabel; {tally['started again']} factor models "
        "started again in dense form"
    )
    return bool(tally["failed"])


if __name__ == "__main__":
    os.environ["NUMBA_BOUNDSCHECK"] = "1"  # Numba has not been loaded yet
    logging.disable(logging.WARNING)
    with threadpool_limits(1):
        sys.exit(main(*map(int, sys.argv[1:])))
