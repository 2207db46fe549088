"""Two hundred stations, each with one to three mishaps: python -m benchmarks.mishaps [FIRST_SEED] [COUNT]"""

import sys

import pandas as pd

from benchmarks.support import over_seeds
from tests.mishaps import judge_station


def main(first=2000, count=200):
    table = over_seeds(judge_station, range(first, first + count))
    single, is_back = table[~table.kinds.str.contains("+", regex=False)], table.sunny_days_to_recover <= 2
    spreads = {
        "Past a limit, with a home switch (°)": table.past_deg[table.switch],
        "Further past one after the sun has shown it, with none (°)": table.further_deg[~table.switch],
        "Past one at any time, with none (°)": table.past_deg[~table.switch],
        "Wrong beam with no flag (minutes)": table.unflagged_min,
        "Sunny days until back on the sun": table.sunny_days_to_recover[is_back],
        "Alerts": table.alerts,
    }
    print(pd.DataFrame({name: v.quantile([0.5, 0.9, 0.99, 1]) for name, v in spreads.items()}).T.round(2))
    print(f"Back within two sunny days: {is_back.sum()} of {len(table)}.")
    print(f"Of the rest, {table.says_why[~is_back].sum()} had an alert on.")
    print(f"The right cause: {single.right_cause.sum()} of {len(single)} single mishaps.")
    is_past = table.past_deg.where(table.switch, table.further_deg) > 1
    is_misnamed = table.index.isin(single.index) & ~table.right_cause
    print(table[is_past | (table.unflagged_min > 15) | ~is_back | is_misnamed].round(1).to_string())


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
