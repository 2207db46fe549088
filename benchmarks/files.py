"""`check` on a year and on five years of minutes, beside pandas: python -m benchmarks.files"""

import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.support import cost

MAKE = """
import sys, numpy as np, pandas as pd
times = pd.date_range("2021-01-01", periods=525600 * int(sys.argv[2]), freq="min", name="time")
sun = np.maximum(np.sin((np.arange(len(times)) % 1440 - 384) / 1440 * 2 * np.pi), 0)
noise = np.random.default_rng(1).normal(0, 0.5, len(times))
columns = {"ghi": 800 * sun + noise, "dni": 900 * sun**0.3 + noise, "dhi": 90 * sun + noise}
pd.DataFrame(columns, times).round(2).to_csv(sys.argv[1])
"""


def main():
    with tempfile.TemporaryDirectory() as directory:
        path, config = Path(directory, "minutes.csv"), Path(__file__).parents[1] / "configs/sample.yaml"
        for years in (1, 5):
            subprocess.run([sys.executable, "-c", MAKE, path, str(years)], check=True)
            ours_s, ours_mb = cost("-m", "tracker", "check", path, "--config", config)
            theirs_s, _ = cost("-c", f"import pandas; pandas.read_csv('{path}', parse_dates=['time'])")
            size_mb = path.stat().st_size / 1e6
            print(
                f"{years} y, {size_mb:.0f} MB: {ours_s:.1f} s, pandas × {ours_s / theirs_s:.1f}; "
                f"{ours_mb:.0f} MB"
            )


if __name__ == "__main__":
    main()
