"""A hundred stations with any beam sensor, and thirty hopeless ones.

python -m benchmarks.hardware [FIRST_SEED] [COUNT]
"""

import sys

from benchmarks.support import over_seeds
from tests.any_hardware import judge_hardware, judge_hopeless


def main(first=3000, count=100):
    table = over_seeds(judge_hardware, range(first, first + count))
    judged = table[table.sunny_min >= 300]
    print(f"{len(table) - len(judged)} stations had under five sunny hours after their second sunny day.")
    print(judged[["kept", "unflagged_min"]].agg(["min", "median", "max"]).round(4))
    steady = judged[judged.wobble_deg == 0].groupby("pyrheliometer")[["p95_deg", "reported_over_true"]]
    print(steady.agg(["min", "median", "max"]).round(3))
    print(
        judged[(judged.kept < 0.95) | ((judged.alerts != "") & (judged.wobble_deg == 0))].round(3).to_string()
    )
    hopeless = over_seeds(judge_hopeless, range(first, first + count * 3 // 10))
    print(
        f"Hopeless stations that alerted in two sunny days: {hopeless.is_in_time.sum()} of {len(hopeless)}."
    )
    print(f"Their most minutes of false beam with no flag: {hopeless.unflagged_min.max()}.")
    print(hopeless[~hopeless.is_in_time | (hopeless.unflagged_min > 30)].to_string())


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
