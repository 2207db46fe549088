"""A sound, rough mount under DTU's measured weather: python -m benchmarks.measured_year (about 15 minutes)"""

import logging
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from tests.measured_year import against_an_ideal_mount, outcome, rough_station

MAST = {"azimuth_deg": [150, 154], "elevation_deg": [0, 60]}


def run(name):
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as directory:
        if name == "the year, with a mast":
            return outcome(rough_station(Path(directory), "2024-01-01", 366, shade=[MAST]))
        if name == "the year":
            return against_an_ideal_mount(Path(directory), "2024-01-01", 366)
        return against_an_ideal_mount(Path(directory), name, 7, fast=False)


def main():
    names = ["the year", "the year, with a mast", "2024-07-01", "2024-07-18"]
    with ProcessPoolExecutor(2) as pool:
        for name, result in zip(names, pool.map(run, names), strict=True):
            print(f"\n{name}{', a week through pins and registers' * name[0].isdigit()}")
            print(f"  alerts: {result['alerts'] or 'none'}")
            for finding in result["findings"]:
                print("  {test}, {from} to {to}: {message}".format(**finding))
            print(f"  flagged: {result['flagged_share']:.2%} of the daylight within its limits")
            print(f"  and from its first scan on: {result['flagged_share_once_aligned']:.2%}")
            if "mast" in name:
                print(f"  of the mast's minutes: {result['shade_found']:.1%}")
            else:
                print(
                    f"  totals, in % from an ideal mount's:\n{result['totals_percent'].round(2)}", flush=True
                )


if __name__ == "__main__":
    main()
