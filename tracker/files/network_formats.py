"""The formats of the measuring networks, told apart by their first lines."""

import re
import tempfile
import warnings
from collections.abc import Callable
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from pathlib import Path
from typing import Any

import numpy as np

from tracker.arrays import Floats
from tracker.errors import InputError
from tracker.files.headed_table import Table

_SURFRAD_COLUMNS = {"ghi": 8, "dni": 12, "dhi": 14, "temp_air": 38, "wind_speed": 42}
_SOLRAD_COLUMNS = {"ghi": 8, "dni": 10, "dhi": 12}
_SURFRAD_WIDTH = 48
_PACIFIC = timezone(timedelta(hours=-8))


def read_network_file(text: str, forced_zone: tzinfo | None) -> Table | None:
    """None if the text is in none of these formats."""
    text = text.lstrip("\n")
    head = text[:1000].splitlines()[:2]
    if len(head) == 2 and re.fullmatch(r"\s*(-?[\d.]+\s+){3}(m|-?\d+)\s+version\s+\d+\s*", head[1].lower()):
        return _noaa([line.split() for line in text.splitlines()[1:] if line.strip()])
    if re.match(r"\*[UC]0001", text):
        frame, facts = _with_pvlib("BSRN", text, lambda iotools, path: iotools.read_bsrn(path))
        columns = {name: _floats(frame[name]) for name in ("ghi", "dni", "dhi", "temp_air")}
        return Table(
            "BSRN",
            _seconds(frame),
            columns,
            "start",
            ["times are UTC"],
            (facts["latitude"], facts["longitude"]),
        )
    if re.match(r"\d{5}\t\d{4}(\t\d{4}\t\d+)+\s*\n", text):
        return _srml(text, forced_zone or _PACIFIC)
    return None


def _noaa(lines: list[list[str]]) -> Table:
    """SURFRAD and SOLRAD. pvlib's readers go by column position and file name, which an edit breaks."""
    (latitude, longitude, *_), rows = lines[0], [row for row in lines[1:] if len(row) > 8]
    is_surfrad = any(len(row) == _SURFRAD_WIDTH for row in rows)
    kind, wanted = ("SURFRAD", _SURFRAD_COLUMNS) if is_surfrad else ("SOLRAD", _SOLRAD_COLUMNS)
    try:
        stamps_s = [
            datetime(int(row[0]), int(row[2]), int(row[3]), int(row[4]), int(row[5]), tzinfo=UTC).timestamp()
            for row in rows
        ]
        # Each value is followed by a flag, in which 1 means bad.
        columns = {
            name: np.array(
                [float(row[i]) if row[i + 1 : i + 2] not in ([], ["1"]) else np.nan for row in rows]
            )
            for name, i in wanted.items()
        }
    except ValueError as error:
        raise InputError(f"a {kind} row cannot be read: {error}") from None
    columns = {name: np.where(values < -999, np.nan, values) for name, values in columns.items()}
    place = (float(latitude), -abs(float(longitude)))  # all are in the west, and some files drop the sign
    return Table(kind, np.array(stamps_s), columns, "end", ["times are UTC"], place)


def _srml(text: str, zone: tzinfo) -> Table:
    frame = _with_pvlib("SRML", text, lambda iotools, path: iotools.read_srml(path))
    columns = {}
    for name in ("ghi", "dni", "dhi", "temp_air"):
        if found := [column for column in frame.columns if re.fullmatch(rf"{name}_\d", column)]:
            columns[name] = _floats(frame[found[0]])
    stamps_s = np.array([stamp.replace(tzinfo=zone).timestamp() for stamp in frame.index.to_pydatetime()])
    # pvlib has already moved each stamp from the end of its interval to the start.
    return Table(
        "SRML", stamps_s, columns, "start", [f"times are in {zone}", "the first of twin instruments is used"]
    )


def _with_pvlib(kind: str, text: str, read: Callable[[Any, str], Any]) -> Any:
    from pvlib import iotools

    with tempfile.TemporaryDirectory() as directory, warnings.catch_warnings(action="ignore"):
        path = Path(directory, "station.dat")
        path.write_text(text, encoding="ascii", errors="replace")
        try:
            return read(iotools, str(path))
        except Exception as error:  # pvlib lets whatever pandas raises through
            raise InputError(f"it looks like a {kind} file, but cannot be read as one: {error}") from None


def _seconds(frame: Any) -> Floats:
    return np.array([stamp.timestamp() for stamp in frame.index], dtype=np.float64)


def _floats(column: Any) -> Floats:
    try:
        values = np.asarray(column, dtype=np.float64)
    except ValueError as error:
        raise InputError(f"a value is not a number: {error}") from None
    return np.where(values <= -999, np.nan, values)
