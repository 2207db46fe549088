"""The station's side of a comparison: millivolts and temperatures, from the store or from a file."""

import re
from datetime import tzinfo
from pathlib import Path

import numpy as np

from tracker.data.geometry import sun_vectors
from tracker.data.intervals import statistics
from tracker.data.irradiance import BEAM_IS_AWAY, IrradianceBlock, millivolts_and_celsius
from tracker.data.reader import Floats, RawBlock, open_store
from tracker.data.station_file import FileOptions, StationFile, read_station_file
from tracker.data.station_table import reading_columns
from tracker.errors import InputError


def column_stem(channel: str) -> str:
    return re.sub(r"[^\w.]+", "_", channel.lower())


def channel_of(readings: StationFile, channel: str) -> tuple[Floats, Floats]:
    missing, stem = np.full(len(readings.times_s), np.nan), column_stem(channel)
    return readings.columns.get(f"{stem}_mv", missing), readings.columns.get(f"{stem}_temp_c", missing)


def readings_from_file(path: Path, zone: tzinfo, date_order: str | None) -> StationFile:
    return read_station_file(path, zone, FileOptions(date_order=date_order), reading_columns)


def readings_from_store(data_dir: Path, channel: str, from_s: float, to_s: float) -> StationFile:
    """Minute means, without clipped readings or a beam that was off the sun."""
    with open_store(data_dir) as store:
        tables = (_usable(block, channel) for block in store.blocks(from_s, to_s))
        minutes = [rows.mean for rows in statistics(tables, 60)]
    if not minutes:
        raise InputError(
            f"{data_dir} has no samples from the reference's period; check its dates and time zone"
        )
    mv, celsius, times_s = np.concatenate(minutes).T
    stem = column_stem(channel)
    return StationFile(times_s, {f"{stem}_mv": mv, f"{stem}_temp_c": celsius}, [])


def _usable(block: RawBlock, channel: str) -> IrradianceBlock:
    """Its columns are millivolts, °C and the time."""
    mv = celsius = np.full(len(block.flags), np.nan)
    if described := next((c for c in block.layout.channels if c.name == channel), None):
        mv, celsius = millivolts_and_celsius(block)[channel]
        spoilt = np.abs(mv) >= described.max_count * described.mv_per_count
        if channel == "beam" or described.sensor.plane == "tracking":
            daylight = sun_vectors(block.layout.site, block.times_s)[:, 2] > 0
            spoilt |= daylight & (block.flags & BEAM_IS_AWAY != 0)
        mv = np.where(spoilt, np.nan, mv)
    return IrradianceBlock(block.times_s, block.flags, np.column_stack([mv, celsius, block.times_s]))
