"""One reader for every file of measurements, whatever its format."""

import csv
from dataclasses import dataclass
from datetime import tzinfo
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from tracker.arrays import Floats
from tracker.config import spelling
from tracker.config.text import read_text
from tracker.errors import InputError
from tracker.files.headed_table import Chooser, irradiance_columns, read_table
from tracker.files.network_formats import read_network_file
from tracker.files.time_columns import zone_named

MAX_BYTES = 200_000_000
_STEPS_TO_THE_MIDDLE = {"start": 0.5, "middle": 0.0, "end": -0.5}


class FileOptions(NamedTuple):
    timezone: str | None = None
    label: str | None = None
    date_order: str | None = None


@dataclass(frozen=True)
class Measurements:
    """`times_s` are the middles of the intervals, in order. Missing values are NaN."""

    times_s: Floats
    columns: dict[str, Floats]
    assumptions: list[str]
    step_s: float = 60.0
    place: tuple[float, float] | None = None


def read_measurements(
    path: Path, default_zone: tzinfo, options: FileOptions | None = None, choose: Chooser = irradiance_columns
) -> Measurements:
    options = options or FileOptions()
    text, forced_zone = read_text(path, MAX_BYTES), _zone(options.timezone)
    try:
        table = read_network_file(text, forced_zone) or read_table(
            text, forced_zone or default_zone, forced_zone is not None, options.date_order, choose
        )
    except (InputError, csv.Error) as error:
        raise InputError(f"{path}: {error}") from None
    stamps_s, first = np.unique(table.stamps_s, return_index=True)
    if len(stamps_s) < 2:
        raise InputError(f"{path}: it needs at least two rows with different times")
    step_s, label = float(np.median(np.diff(stamps_s))), options.label or table.label
    assumptions = [f"it is a {table.format} file", *table.assumptions]
    assumptions.append(f"each time is the {label} of a {step_s:g} s interval")
    if repeated := len(table.stamps_s) - len(stamps_s):
        assumptions.append(f"{repeated} rows that repeat an earlier time are left out")
    columns = {name: values[first] for name, values in table.columns.items()}
    return Measurements(
        stamps_s + _STEPS_TO_THE_MIDDLE[label] * step_s, columns, assumptions, step_s, table.place
    )


def _zone(text: str | None) -> tzinfo | None:
    try:
        return (
            None
            if text is None
            else ("/" not in text and zone_named(text.lower())) or ZoneInfo(spelling.timezone(text))
        )
    except ValueError as error:
        raise InputError(f"--timezone: {error}") from None
