"""Fifty mounts with real gears: python -m benchmarks.alignment [FIRST_SEED] [COUNT] [DAYS]"""

import logging
import sys
import tempfile
from functools import partial
from multiprocessing import Pool
from pathlib import Path

import pandas as pd

from tests.rough_mounts import judge_mount


def judge(days, seed):
    logging.disable()
    with tempfile.TemporaryDirectory() as directory:
        return judge_mount(Path(directory), seed, days)


def main(first=1000, count=50, days=14):
    with Pool() as pool:
        table = pd.DataFrame(pool.map(partial(judge, days), range(first, first + count), 1)).set_index("seed")
    print(table.agg(["min", "median", "max"]).T.round(4))
    is_missed = (
        (table.p95_deg > 0.03)
        | (table.scanning_share > 0.025)
        | ~table.reported_over_true.between(1 / 1.5, 1.5)
    )
    print(f"These miss a target:\n{table[is_missed].round(4).to_string()}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
