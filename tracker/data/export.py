"""The store as CSV, written as it is read."""

import re
from collections.abc import Iterable, Iterator
from typing import TextIO

import numpy as np

from tracker.data.intervals import irradiance_for_means, statistics
from tracker.data.irradiance import BEAM_IS_AWAY, Converter, IrradianceBlock, millivolts_and_celsius
from tracker.data.reader import Floats, Integers, RawBlock
from tracker.data.samples import QUANTITIES, Flag, Layout, flag_names
from tracker.errors import InputError

_UNITS_S = {"s": 1, "sec": 1, "m": 60, "min": 60, "h": 3600, "hour": 3600, "d": 86400, "day": 86400}
_STATISTICS = ("min", "max", "std", "count")
_VERDICTS = ["dni_qc", "ghi_qc", "dhi_qc"]


def parse_interval_s(text: str) -> int:
    match = re.fullmatch(r"(\d{0,6})\s*([a-z]+?)s?", text.strip().lower())
    seconds = int(match[1] or 1) * _UNITS_S.get(match[2], 0) if match and text[-2:] != "ms" else 0
    if not seconds or 86400 % seconds:
        raise InputError(f"--interval {text!r} must divide a day evenly, like 10s, 1min, 15min, 1h or 1d")
    return seconds


def write_irradiance(out: TextIO, blocks: Iterable[RawBlock], interval_s: int | None) -> None:
    header = ["time", *QUANTITIES, "flags"]
    if interval_s is None:
        out.write(",".join(header + _VERDICTS) + "\n")
        for block in map(Converter().convert, blocks):
            _write(
                out,
                block.times_s,
                [
                    *_cells(block.values, 2),
                    _flag_cells(block.flags),
                    *_verdicts(block.flags, block.values, True),
                ],
            )
        return
    out.write(
        ",".join(header + [f"{name}_{kind}" for name in QUANTITIES for kind in _STATISTICS] + _VERDICTS)
        + "\n"
    )
    for rows in statistics(irradiance_for_means(blocks), interval_s):
        spreads = (_cells(values, 2) for values in (rows.minimum, rows.maximum, rows.deviation))
        by_quantity = zip(*spreads, _cells(rows.counts.astype(np.float64), 0), strict=True)
        extras = [column for columns in by_quantity for column in columns]
        _write(
            out,
            rows.times_s,
            [
                *_cells(rows.mean, 2),
                _flag_cells(rows.flags),
                *extras,
                *_verdicts(rows.flags, rows.mean, False),
            ],
        )


def write_raw(out: TextIO, layouts: list[Layout], blocks: Iterable[RawBlock], interval_s: int | None) -> None:
    """A pair of columns for every channel that the station has ever had; means, if there is an interval."""
    names = list(dict.fromkeys(channel.name for layout in layouts for channel in layout.channels))
    out.write(",".join(["time", *(f"{name}_{unit}" for name in names for unit in ("mv", "temp_c"))]) + "\n")

    def tables() -> Iterator[IrradianceBlock]:
        for block in blocks:
            readings, values = (
                millivolts_and_celsius(block),
                np.full((len(block.flags), 2 * len(names)), np.nan),
            )
            for index, name in enumerate(names):
                if name in readings:
                    values[:, 2 * index], values[:, 2 * index + 1] = readings[name]
            yield IrradianceBlock(block.times_s, block.flags, values)

    if interval_s is None:
        for table in tables():
            _write(out, table.times_s, _cells(table.values, 7, trimmed=True))
    else:
        for rows in statistics(tables(), interval_s):
            _write(out, rows.times_s, _cells(rows.mean, 7, trimmed=True))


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
