"""Reads the store, in pieces, while the service writes it."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import msgspec
import numpy as np

from tracker.arrays import Floats, Integers
from tracker.data.calibrations import Calibration, in_force
from tracker.data.curves import LONGEST_BRIDGE_S
from tracker.data.samples import Layout, extra_channels
from tracker.data.store import FILE_NAME, check_version
from tracker.errors import InputError, StationError

ALL_TIME = (-1e12, 1e12)
_ROWS_AT_ONCE = 20_000


class RawBlock(NamedTuple):
    """Samples of one layout. `counts` has a row a sample, with NaN where a reading is missing.

    `surroundings` is the times and counts again, with their neighbours, for sensors that look ahead.
    """

    layout: Layout
    times_s: Integers
    flags: Integers
    counts: Floats
    calibrations: tuple[Calibration, ...] = ()
    surroundings: tuple[Integers, Floats] | None = None


class StoreReader:
    def __init__(self, connection: sqlite3.Connection, data_dir: Path) -> None:
        self._data_dir = data_dir
        self.connection = connection
        self._layouts: dict[int, Layout] = {}

    def layout(self, run: int) -> Layout:
        if run not in self._layouts:
            (text,) = self.connection.execute("SELECT layout FROM runs WHERE id = ?", [run]).fetchone()
            try:
                layout = msgspec.json.decode(text, type=Layout)
                _ = layout.columns, layout.sensors
            except ValueError as error:
                raise StationError(f"cannot read the store in {self._data_dir}: {error}") from None
            self._layouts[run] = layout
        return self._layouts[run]

    def layouts(self) -> list[Layout]:
        """Every distinct layout, the newest last."""
        runs = self.connection.execute("SELECT max(id) FROM runs GROUP BY layout ORDER BY 1").fetchall()
        return [self.layout(run) for (run,) in runs]

    def extras(self) -> list[str]:
        return extra_channels(self.layouts())

    def span_s(self) -> tuple[int, int] | None:
        first_s, last_s = self.connection.execute(
            "SELECT (SELECT min(time) FROM samples), (SELECT max(time) FROM samples)"
        ).fetchone()
        return None if first_s is None else (first_s, last_s)

    def blocks(
        self, from_s: float, to_s: float, undated: bool = False, every_s: int = 1
    ) -> Iterator[RawBlock]:
        """From `from_s` up to, but not including, `to_s`. Short queries let the writer checkpoint."""
        calibrations = in_force(self._data_dir)
        table, cursor, end = ("undated", 0, ALL_TIME[1]) if undated else ("samples", from_s, to_s)
        query = f"SELECT rowid, * FROM {table} WHERE rowid >= ? AND rowid < ? AND time % ? = 0"
        query += " ORDER BY rowid LIMIT ?"
        while rows := self.connection.execute(query, (cursor, end, every_s, _ROWS_AT_ONCE)).fetchall():
            cursor = rows[-1][0] + 1
            values = np.array(rows, dtype=np.float64)[:, 1:]
            values = values[(values[:, 0] >= from_s) & (values[:, 0] < to_s)]
            for part in np.split(values, np.flatnonzero(np.diff(values[:, 1])) + 1) if len(values) else []:
                run, (times_s, flags) = int(part[0, 1]), part[:, [0, 2]].T.astype(np.int64)
                around = None if undated else self._surroundings(run, part)
                yield RawBlock(self.layout(run), times_s, flags, part[:, 3:], calibrations, around)

    def _surroundings(self, run: int, rows: Floats) -> tuple[Integers, Floats] | None:
        if not (reach_s := self.layout(run).reach_s):
            return None
        reach_s += LONGEST_BRIDGE_S
        query = "SELECT * FROM samples WHERE time > ? AND time < ? AND run = ? ORDER BY time"
        before, after = (
            [row[: rows.shape[1]] for row in self.connection.execute(query, (*span_s, run))]
            for span_s in ((rows[0, 0] - reach_s, rows[0, 0]), (rows[-1, 0], rows[-1, 0] + reach_s))
        )
        rows = np.vstack([np.array(part, dtype=np.float64) for part in (before, rows, after) if len(part)])
        return rows[:, 0].astype(np.int64), rows[:, 3:]

    def revised_since(self, revision: int) -> tuple[int, list[float]]:
        """The newest revision's number, and the times from which the later ones changed samples."""
        (newest,) = self.connection.execute("SELECT coalesce(max(id), 0) FROM revisions").fetchone()
        query = "SELECT from_time FROM revisions WHERE id > ?"  # a store that was begun anew counts from 1
        return newest, [row[0] for row in self.connection.execute(query, [revision * (revision <= newest)])]

    def axes(self, from_s: float, to_s: float, every_s: int) -> list[Any]:
        return self.connection.execute(
            "SELECT min(time), hour_deg, declination_deg FROM axes "
            "WHERE time >= ? AND time < ? GROUP BY time / ?",
            (from_s, to_s, every_s),
        ).fetchall()

    def events(self, from_s: float, to_s: float) -> list[tuple[float, str, str]]:
        query = "SELECT time, kind, message FROM events WHERE time >= ? AND time < ? ORDER BY time, rowid"
        return self.connection.execute(query, (from_s, to_s)).fetchall()


@contextmanager
def open_store(data_dir: Path) -> Iterator[StoreReader]:
    path = data_dir / FILE_NAME
    try:
        path.stat()
    except PermissionError:
        raise StationError(f"no permission to read {data_dir}; join the group suntrack") from None
    except OSError:
        raise InputError(
            f"no samples in {data_dir}; check --data-dir or data_dir, or start the station"
        ) from None
    # With no journal nothing is writing, and this lets a copy on a read-only disk be opened.
    frozen = not os.access(data_dir, os.W_OK) and not Path(f"{path}-wal").exists()
    uri = f"{path.absolute().as_uri()}?{'immutable=1' if frozen else 'mode=rw'}"
    try:
        with closing(sqlite3.connect(uri, uri=True, timeout=10)) as connection:
            connection.execute("PRAGMA query_only = ON")
            check_version(connection)
            yield StoreReader(connection, data_dir)
    except sqlite3.Error as error:
        raise StationError(f"cannot read {path}: {error}") from None
