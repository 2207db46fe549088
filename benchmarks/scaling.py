"""The same commands on a month's store and on ten months', both at 1 Hz. It needs 1 GB of disk."""

import shutil
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.support import Row, python_s, repeat_the_day
from tests.support import Process, suntrack, write_config

WEEK = ("--from", "2025-03-10", "--to", "2025-03-17")
FLAT, IN_PROPORTION = 1.25, 12


def measure(here: Path, day: Path, days: int) -> dict[str, float]:
    config = write_config(here)
    (here / "data").mkdir()
    for name in ("samples.db", "position.bin"):
        shutil.copy(day / name, here / "data")
    repeat_the_day(here / "data/samples.db", days)

    def command_s(*arguments: object, **options) -> float:
        return python_s("-m", "tracker", *arguments, "--config", config, **options)

    times_s = {}
    for span, period, repeats in (("a week", WEEK, 3), ("everything", ("--from", "2025-01-01"), 1)):
        minutes, page = here / "minutes.csv", here / "page.html"
        times_s[f"Export of {span}"] = command_s(
            "export", "--interval", "1min", *period, repeats=repeats, out=minutes
        )
        times_s[f"Report of {span}"] = command_s("report", *period, "--out", page, repeats=repeats)
        times_s[f"Calibration on {span}"] = command_s(
            "calibrate", "global", "--reference", minutes, "--certificate", page, repeats=repeats
        )
    starts_s = []
    for _ in range(5):
        began_s, service = time.perf_counter(), Process(config, [])
        service.wait_until_ready()
        starts_s.append(time.perf_counter() - began_s)
        service.kill()
    return times_s | {"Start-up": sorted(starts_s)[2]}


def rows(directory: Path) -> Iterator[Row]:
    suntrack(
        "simulate", "--config", write_config(directory), "--start", "2025-03-01", "--out", directory / "day"
    )
    month, ten = (measure(directory / str(days), directory / "day", days) for days in (30, 300))
    size = (directory / "300/data/samples.db").stat().st_size / 300 / 86400
    yield Row(
        "Stored, for three sensors with thermometers",
        f"{size:.1f} bytes a sample",
        "",
        "40 bytes",
        size <= 40,
    )
    for what, took_s in ten.items():
        most, target = (IN_PROPORTION, "In proportion") if "everything" in what else (FLAT, "Flat")
        ratio = took_s / month[what]
        yield Row(
            f"{what}, from ten months' store",
            f"{took_s:.1f} s",
            f"from a month's: × {ratio:.2f}",
            f"{target}: × {most}",
            ratio <= most,
        )
