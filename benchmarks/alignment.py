"""Fifty mounts with real gears: python -m benchmarks.alignment [FIRST_SEED] [COUNT] [DAYS]"""

import sys
from functools import partial

from benchmarks.support import over_seeds
from tests.rough_mounts import judge_mount


def main(first=1000, count=50, days=14):
    table = over_seeds(partial(judge_mount, days=days), range(first, first + count))
    print(table.agg(["min", "median", "max"]).T.round(4))
    is_missed = (
        (table.p95_deg > 0.03)
        | (table.scanning_share > 0.025)
        | ~table.reported_over_true.between(1 / 1.5, 1.5)
    )
    print(f"These miss a target:\n{table[is_missed].round(4).to_string()}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
