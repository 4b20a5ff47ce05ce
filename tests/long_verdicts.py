"""The verdicts' trials at length.

python -m tests.long_verdicts [COUNT] [FIRST_SEED]
"""

import collections
import itertools
import sys

from threadpoolctl import threadpool_limits

from l1port.bench.problems.degenerate import FAMILIES
from tests.harness.trials import BOOKS, trial


def main(count=20_000, first_seed=0):
    seeds = itertools.count(first_seed)
    cases = ((family, seed, size) for seed in seeds for family in FAMILIES for size in BOOKS)
    total, failed = collections.Counter(), 0
    for case in itertools.islice(cases, count):
        tally, unjust = trial(*case)
        total += tally
        failed += bool(unjust)
        for line in unjust:
            print(line, flush=True)
    for (kind, verdict), times in sorted(total.items()):
        share = times / sum(n for (other, _), n in total.items() if other == kind)
        print(f"{kind:8}{verdict:17}{times:8}{share:9.3%}")
    print(f"{count - failed} passed, {failed} failed")
    return bool(failed)


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(main(*map(int, sys.argv[1:])))
