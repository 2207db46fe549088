"""Rough German mounts that may pass the meridian by 12°: python -m benchmarks.flips [SAMPLE]
[FIRST] [COUNT]
"""

import sys
from functools import partial

from benchmarks.support import over_seeds
from tests.mount.german import judge_flips


def main(sample="german", first=4000, count=10):
    table = over_seeds(partial(judge_flips, sample=sample), range(int(first), int(first) + int(count)))
    print(table.round(3).to_string())
    print(table.drop(columns=["latitude", "alerts"]).agg(["min", "median", "max"]).round(4))


if __name__ == "__main__":
    main(*sys.argv[1:])
