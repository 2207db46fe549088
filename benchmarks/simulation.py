"""Whole `simulate` commands, start-up and scans included, beside real time."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.support import Row, python_s
from tests.support import SAMPLE


def rows(directory: Path) -> Iterator[Row]:
    for what, days, options, target in (
        ("Simulating a day through pins and registers", 1, [], 5000),
        ("Simulating 30 days with `--fast`", 30, ["--fast"], 250_000),
    ):
        command = ("simulate", "--config", SAMPLE, "--start", "2027-03-01", "--days", days, *options)
        took_s = python_s("-m", "tracker", *command, repeats=3)
        ratio = days * 86400 / took_s
        yield Row(
            what, f"{took_s:.1f} s", f"real time × {round(ratio, -2):,.0f}", f"× {target:,}", ratio >= target
        )
