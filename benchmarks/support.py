"""What the benchmarks share."""

import logging
import os
import sqlite3
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from functools import partial
from multiprocessing import Pool
from pathlib import Path
from statistics import median
from typing import NamedTuple

import pandas as pd

from tests.support import Process


class Row(NamedTuple):
    what: str
    result: str
    beside: str = ""
    target: str = ""
    is_met: bool | None = None


def python_s(*arguments: object, repeats: int = 1, out: Path | None = None) -> float:
    """The median time of a whole process."""
    times_s = []
    for _ in range(repeats):
        with (out or Path("/dev/null")).open("w") as stdout:
            began_s = time.perf_counter()
            subprocess.run([sys.executable, *map(str, arguments)], stdout=stdout, check=True)
            times_s.append(time.perf_counter() - began_s)
    return median(times_s)


_MEASURED = """
import os, subprocess, sys, time
began_s = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[2:], stdout=open(sys.argv[1], "w")).pid, 0)
print(time.perf_counter() - began_s, usage.ru_maxrss * 1024 / 1e6)
sys.exit(status > 0)
"""


def cost(*arguments: object, repeats: int = 3, out: Path | None = None) -> tuple[float, float]:
    """Of a whole process, at its quickest: seconds and MB. It inherits a peak, so its parent is small."""
    command = [sys.executable, "-c", _MEASURED, out or os.devnull, sys.executable, *map(str, arguments)]
    return min(tuple(map(float, subprocess.check_output(command).split())) for _ in range(repeats))


def quiet_service(config: Path) -> Process:
    """Its log would land in the middle of the table."""
    return Process(config, [], stderr=subprocess.DEVNULL)


def repeat_the_day(store: Path, days: int) -> None:
    with closing(sqlite3.connect(store)) as connection:
        for table in ("samples", "axes"):
            columns = ", ".join(
                row[1] for row in connection.execute(f"PRAGMA table_info({table})").fetchall()[1:]
            )
            connection.execute(f"CREATE TEMP TABLE day AS SELECT * FROM {table}")
            for day in range(1, days):
                with connection:
                    copy = f"INSERT OR IGNORE INTO {table} SELECT time + ?, {columns} FROM day"
                    connection.execute(copy, [day * 86400])
            connection.execute("DROP TABLE day")


def _judged(judge: Callable[..., dict], seed: int) -> dict:
    logging.disable()
    with tempfile.TemporaryDirectory() as directory:
        return judge(Path(directory), seed)


def over_seeds(judge: Callable[..., dict], seeds: range) -> pd.DataFrame:
    """A row for each simulated station."""
    with Pool() as pool:
        return pd.DataFrame(pool.map(partial(_judged, judge), seeds, 1)).set_index("seed")
