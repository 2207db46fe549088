"""The same commands on a month's store and on ten months', both at 1 Hz. It needs 1 GB of disk."""

import shutil
import time
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import median

from benchmarks.support import Row, python_s, quiet_service, repeat_the_day
from tests.support import suntrack, write_config

WEEK = ("--from", "2025-03-10", "--to", "2025-03-17")
FLAT, IN_PROPORTION = 1.25, 12


def station(here: Path, day: Path, days: int) -> Path:
    config = write_config(here)
    (here / "data").mkdir()
    for name in ("samples.db", "position.bin"):
        shutil.copy(day / name, here / "data")
    repeat_the_day(here / "data/samples.db", days)
    return config


def commands_s(config: Path, span: str, period: tuple[str, ...]) -> dict[str, float]:
    minutes, page = config.with_name("minutes.csv"), config.with_name("page.html")
    commands = {
        f"Export of {span}": ("export", "--interval", "1min", *period),
        f"Report of {span}": ("report", *period, "--out", page),
        f"Calibration on {span}": ("calibrate", "global", "--reference", minutes, "--certificate", page),
    }
    return {
        what: python_s(
            "-m", "tracker", *command, "--config", config, out=minutes if "export" in command else None
        )
        for what, command in commands.items()
    }


def start_up_s(config: Path) -> dict[str, float]:
    began_s, service = time.perf_counter(), quiet_service(config)
    service.wait_until_ready()
    took_s = time.perf_counter() - began_s
    service.kill()
    return {"Start-up": took_s}


def rows(directory: Path) -> Iterator[Row]:
    suntrack(
        "simulate", "--config", write_config(directory), "--start", "2025-03-01", "--out", directory / "day"
    )
    configs = [station(directory / str(days), directory / "day", days) for days in (30, 300)]
    times_s = [defaultdict(list), defaultdict(list)]
    for measure, repeats in (
        (partial(commands_s, span="a week", period=WEEK), 3),
        (partial(commands_s, span="everything", period=("--from", "2025-01-01")), 1),
        (start_up_s, 11),
    ):
        for config, times in [
            *zip(configs, times_s, strict=True)
        ] * repeats:  # in turn, since the machine drifts
            for what, took_s in measure(config).items():
                times[what].append(took_s)
    month, ten = ({what: median(runs) for what, runs in times.items()} for times in times_s)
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
