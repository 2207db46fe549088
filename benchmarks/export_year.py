"""Exports a year at 1 Hz, beside a day of it: python benchmarks/export_year.py [DAYS]"""

import os
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path


def export_peak_mb(data_dir: str) -> float:
    command = [sys.executable, "-m", "tracker", "export", "--data-dir", data_dir]
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    assert status == 0
    return usage.ru_maxrss / 1024


def repeat_the_day(store: Path, days: int) -> None:
    with closing(sqlite3.connect(store)) as connection:
        columns = ", ".join(row[1] for row in connection.execute("PRAGMA table_info(samples)").fetchall()[1:])
        connection.execute("CREATE TEMP TABLE day AS SELECT * FROM samples")
        for day in range(1, days):
            with connection:
                connection.execute(f"INSERT INTO samples SELECT time + ?, {columns} FROM day", [day * 86400])


if __name__ == "__main__":
    days = int(sys.argv[1]) if sys.argv[1:] else 365
    with tempfile.TemporaryDirectory() as data_dir:
        subprocess.run([sys.executable, "-m", "tracker", "simulate", "--out", data_dir], check=True)
        day_mb = export_peak_mb(data_dir)
        repeat_the_day(store := Path(data_dir, "samples.db"), days)
        all_mb = export_peak_mb(data_dir)
        print(f"{days} days: {all_mb:.0f} MB at most, {all_mb / day_mb:.2f} times a day's export")
        print(f"{store.stat().st_size / days / 86400:.1f} bytes a sample")
