"""Exports a year at 1 Hz, beside a day of it: python -m benchmarks.export_year [DAYS]"""

import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.support import cost, repeat_the_day


def export_peak_mb(data_dir: str) -> float:
    return cost("-m", "tracker", "export", "--data-dir", data_dir, repeats=1)[1]


if __name__ == "__main__":
    days = int(sys.argv[1]) if sys.argv[1:] else 365
    with tempfile.TemporaryDirectory() as data_dir:
        subprocess.run([sys.executable, "-m", "tracker", "simulate", "--out", data_dir], check=True)
        day_mb = export_peak_mb(data_dir)
        repeat_the_day(Path(data_dir, "samples.db"), days)
        all_mb = export_peak_mb(data_dir)
        print(f"{days} days: {all_mb:.0f} MB at most, {all_mb / day_mb:.2f} times a day's export")
