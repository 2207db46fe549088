"""The store as CSV, written as it is read."""

import re
from collections.abc import Iterable, Sequence
from typing import TextIO

import numpy as np

from tracker.arrays import Floats, Integers
from tracker.errors import InputError
from tracker.irradiance.channels import readings_of
from tracker.irradiance.converter import Converter, Table
from tracker.irradiance.intervals import statistics
from tracker.irradiance.judgements import BEAM_IS_AWAY
from tracker.irradiance.reader import means_of
from tracker.store.sample_reader import RawBlock
from tracker.store.samples import QUANTITIES, Flag, Layout, column_name, flag_names

_UNITS_S = {"s": 1, "sec": 1, "m": 60, "min": 60, "h": 3600, "hour": 3600, "d": 86400, "day": 86400}
_STATISTICS = ("min", "max", "std", "count")
_VERDICTS = ["dni_qc", "ghi_qc", "dhi_qc"]


def parse_interval_s(text: str) -> int:
    match = re.fullmatch(r"(\d{0,6})\s*([a-z]+?)s?", text.strip().lower())
    seconds = int(match[1] or 1) * _UNITS_S.get(match[2], 0) if match and text[-2:] != "ms" else 0
    if not seconds or 86400 % seconds:
        raise InputError(f"--interval {text!r} must divide a day evenly, like 10s, 1min, 15min, 1h or 1d")
    return seconds


def write_irradiance(
    out: TextIO, blocks: Iterable[RawBlock], interval_s: int | None, converter: Converter
) -> None:
    """The extra channels come last but for the bounds, so that every other column keeps its place."""
    header, extra_names = ["time", *QUANTITIES, "flags"], [*map(column_name, converter.extras)]
    count, width = len(QUANTITIES), len(QUANTITIES) + len(extra_names)
    bounds = [f"{name}_u95" for name in (*QUANTITIES, *extra_names)] * converter.adds_bounds
    if interval_s is None:
        out.write(",".join(header + _VERDICTS + extra_names + bounds) + "\n")
        for times_s, flags, values in map(converter.convert, blocks):
            cells, verdicts = _cells(values, 2), _verdicts(flags, values, True)
            _write(out, times_s, [*cells[:count], _flag_cells(flags), *verdicts, *cells[count:]])
        return
    header += [f"{name}_{kind}" for name in QUANTITIES for kind in _STATISTICS] + _VERDICTS
    header += [f"{name}{kind}" for name in extra_names for kind in ("", *(f"_{k}" for k in _STATISTICS))]
    out.write(",".join(header + bounds) + "\n")
    for rows in means_of(blocks, converter, interval_s):
        measures = (_cells(values, 2) for values in (rows.mean, rows.minimum, rows.maximum, rows.deviation))
        groups = list(zip(*measures, _cells(rows.counts.astype(np.float64), 0), strict=True))
        columns = [*(group[0] for group in groups[:count]), _flag_cells(rows.flags)]
        columns += [column for group in groups[:count] for column in group[1:]]
        columns += _verdicts(rows.flags, rows.mean, False)
        columns += [column for group in groups[count:width] for column in group]
        # A calibration's error does not average out, so a mean's bound is the mean of the bounds.
        _write(out, rows.times_s, columns + [group[0] for group in groups[width:]])


def write_raw(out: TextIO, layouts: list[Layout], blocks: Iterable[RawBlock], interval_s: int | None) -> None:
    """A column for every signal that the station has ever had."""
    every = ((name, s.name) for layout in layouts for name, row in layout.columns.items() for _, s in row)
    signals = list(dict.fromkeys(every))

    def table(block: RawBlock) -> Table:
        readings = {name: readings_of(block, name) for name in block.layout.columns}
        values = np.full((len(block.flags), len(signals)), np.nan)
        for index, (name, signal) in enumerate(signals):
            values[:, index] = readings.get(name, {}).get(signal, np.nan)
        return Table(block.times_s, block.flags, values)

    write_table(out, [f"{name}_{signal}" for name, signal in signals], map(table, blocks), interval_s, 7)


def write_table(
    out: TextIO, names: Sequence[str], tables: Iterable[Table], interval_s: int | None, decimals: int
) -> None:
    """Means, if there is an interval."""
    out.write(",".join(["time", *names]) + "\n")
    if interval_s is not None:
        tables = (Table(rows.times_s, rows.flags, rows.mean) for rows in statistics(tables, interval_s))
    for table in tables:
        _write(out, table.times_s, _cells(table.values, decimals, trimmed=True))


def _cells(values: Floats, decimals: int, trimmed: bool = False) -> list[list[str]]:
    style = ".12g" if trimmed else f".{decimals}f"
    columns = (np.round(values, decimals) + 0.0).T.tolist()  # adding zero turns -0.0 into 0.0
    return [[format(value, style) if value == value else "" for value in column] for column in columns]


def _verdicts(flags: Integers, values: Floats, single_samples: bool) -> list[list[str]]:
    columns = []
    for index, name in enumerate(("DNI", "GHI", "DHI")):
        untested = np.isnan(values[:, index])
        if name == "DNI" and single_samples:
            untested |= flags & BEAM_IS_AWAY != 0
        failed = flags & (Flag[f"{name}_IMPOSSIBLE"] | Flag[f"{name}_RARE"]).value != 0
        columns.append(np.where(untested, "not_tested", np.where(failed, "fail", "pass")).tolist())
    return columns


def _flag_cells(flags: Integers) -> list[str]:
    names = {value: flag_names(value) for value in np.unique(flags).tolist()}
    return [names[value] for value in flags.tolist()]


def _write(out: TextIO, times_s: Integers, columns: list[list[str]]) -> None:
    stamps = np.datetime_as_string(times_s.astype("datetime64[s]"), timezone="UTC").tolist()
    out.write("".join(",".join(row) + "\n" for row in zip(stamps, *columns, strict=True)))
