"""Writes the store: raw counts as integers in SQLite. No sample is ever overwritten."""

import sqlite3
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import msgspec

from tracker.sharing import share
from tracker.store.samples import Flag, Layout, Sample
from tracker.store.sqlite_pages import PAGE_BYTES

FILE_NAME = "samples.db"
VERSION = 2
# A run is a stretch with one layout and one idea of the time. Columns v0, v1, ... hold its counts.
# `undated` keeps the samples whose time is known to be wrong, or was already taken.
# `revisions` tells the upload from where stored samples have changed.
_SCHEMA = """
BEGIN;
CREATE TABLE runs (id INTEGER PRIMARY KEY, layout TEXT NOT NULL);
CREATE TABLE samples (time INTEGER PRIMARY KEY, run INTEGER NOT NULL, flags INTEGER NOT NULL);
CREATE TABLE undated (time INTEGER NOT NULL, run INTEGER NOT NULL, flags INTEGER NOT NULL);
CREATE TABLE axes (time INTEGER PRIMARY KEY, run INTEGER, state TEXT, hour_deg REAL, declination_deg REAL);
CREATE TABLE events (time REAL NOT NULL, run INTEGER, kind TEXT NOT NULL, message TEXT NOT NULL);
CREATE TABLE revisions (id INTEGER PRIMARY KEY, from_time REAL NOT NULL);
CREATE INDEX undated_by_run ON undated (run);
PRAGMA user_version = 1;
COMMIT;
"""
# An alert's `key` is the same whatever its words. A fix is a moment at which the station learnt its aim.
_TO_VERSION_2 = """
BEGIN;
ALTER TABLE events ADD COLUMN key TEXT;
CREATE TABLE fixes (time REAL NOT NULL, run INTEGER, source TEXT NOT NULL, off_deg REAL);
PRAGMA user_version = 2;
COMMIT;
"""
_MISTIMED_ENOUGH_TO_MISS_S = 240
_CLOCKS_DIFFER_BY_S, _MOST_VERIFIED_STRAYS = 600, 86400

Connect = Callable[[Path], sqlite3.Connection]


@dataclass(eq=False)
class Run:
    time_is_wrong: bool = False
    id: int | None = None
    first_s: int | None = None
    last_s: int | None = None
    moved_s: int = 0


def connect_durably(path: Path) -> sqlite3.Connection:
    connection = sqlite3.connect(path, timeout=5, check_same_thread=False)
    share(path)  # its journal and index take its mode, and even a reader writes the index
    try:
        connection.execute("PRAGMA synchronous = FULL")
    except sqlite3.Error:
        connection.close()
        raise
    return connection


def share_journal(path: Path) -> None:
    """SQLite gives them their maker's group, unless the directory is setgid."""
    for suffix in ("-wal", "-shm"):
        share(Path(f"{path}{suffix}"))


def check_version(connection: sqlite3.Connection) -> int:
    version: int = connection.execute("PRAGMA user_version").fetchone()[0]
    if version > VERSION:
        raise sqlite3.NotSupportedError(f"the store has version {version}; upgrade suntrack to open it")
    return version


def create_tables(connection: sqlite3.Connection, counts: int) -> None:
    """Whatever is missing of them, with columns for this many counts."""
    version = check_version(connection)
    connection.execute(f"PRAGMA page_size = {PAGE_BYTES}")
    connection.execute("PRAGMA journal_mode = WAL")
    connection.execute("PRAGMA journal_size_limit = 8000000")
    if version == 0:
        connection.executescript(_SCHEMA)
    if version < 2:
        connection.executescript(_TO_VERSION_2)
    for table in ("samples", "undated"):
        present = {row[1] for row in connection.execute(f"PRAGMA table_info({table})")}
        for column in (f"v{index}" for index in range(counts)):
            if column not in present:
                connection.execute(f"ALTER TABLE {table} ADD COLUMN {column} INTEGER")


class Store:
    """Methods raise sqlite3.Error. The caller wraps them in `with store.connection`."""

    def __init__(self, connection: sqlite3.Connection, layout: Layout) -> None:
        self.connection = connection
        self._layout_json = msgspec.json.encode(layout).decode()
        columns = [f"v{index}" for index in range(sum(map(len, layout.columns.values())))]
        self._counts = "".join(f", {column}" for column in columns)
        self._row = f"(time, run, flags{self._counts}) VALUES (?, ?, ?{', ?' * len(columns)})"
        create_tables(connection, len(columns))

    def begin_run(self, run: Run) -> None:
        with self.connection:
            run_id = self.connection.execute(
                "INSERT INTO runs (layout) VALUES (?)", [self._layout_json]
            ).lastrowid
        run.id = run_id

    def add_samples(self, samples: Iterable[tuple[Run, Sample]]) -> None:
        execute, insert = self.connection.execute, f"INSERT OR IGNORE INTO samples {self._row}"
        for run, (time_s, flags, counts) in samples:
            row = (time_s, run.id, flags, *counts)
            if run.time_is_wrong or not execute(insert, row).rowcount:
                execute(
                    f"INSERT INTO undated {self._row}", (time_s, run.id, flags | Flag.CLOCK.value, *counts)
                )

    def add_axes(self, run: Run, row: Sequence[object]) -> None:
        if not run.time_is_wrong:
            self.connection.execute(
                "INSERT OR IGNORE INTO axes VALUES (?, ?, ?, ?, ?)", (row[0], run.id, *row[1:])
            )

    def add_event(self, run: Run, time_s: float, kind: str, message: str, key: str | None = None) -> None:
        self.connection.execute(
            "INSERT INTO events VALUES (?, ?, ?, ?, ?)", (time_s, run.id, kind, message, key)
        )

    def add_fix(self, run: Run, time_s: float, source: str, off_deg: float | None) -> None:
        self.connection.execute("INSERT INTO fixes VALUES (?, ?, ?, ?)", (time_s, run.id, source, off_deg))

    def retime(self, run: Run, moved_s: int, by_s: int, verified: bool) -> None:
        """Moves a run, already moved by `moved_s`, to its true time.

        A sample whose true second is taken stays undated.
        """
        values = {
            "run": run.id,
            "first": (run.first_s or 0) + moved_s,
            "last": (run.last_s or 0) + moved_s,
            "by": by_s,
            "keep": ~Flag.CLOCK.value if verified else -1,
            "add": Flag.OFF_SUN.value * (abs((by_s + 43200) % 86400 - 43200) > _MISTIMED_ENOUGH_TO_MISS_S),
        }
        columns, in_run = f"time, run, flags{self._counts}", "time BETWEEN :first AND :last AND run = :run"
        moving = [
            f"INSERT INTO undated ({columns}) SELECT {columns} FROM samples WHERE {in_run}",
            f"DELETE FROM samples WHERE {in_run}",
            *(f"UPDATE {table} SET time = time + :by WHERE run = :run" for table in ("events", "fixes")),
            f"UPDATE OR IGNORE axes SET time = time + :by WHERE {in_run}",
        ]
        for statement in [
            *(moving if by_s else [f"UPDATE samples SET flags = flags & :keep WHERE {in_run}"]),
            f"INSERT OR IGNORE INTO samples ({columns}) "
            f"SELECT time + :by, run, flags & :keep | :add{self._counts} FROM undated WHERE run = :run",
            "DELETE FROM undated WHERE run = :run "
            "AND EXISTS (SELECT 1 FROM samples WHERE time = undated.time + :by AND run = :run)",
        ]:
            self.connection.execute(statement, values)
        if run.first_s is not None:
            self._note_revision(run.first_s + moved_s + (by_s if run.time_is_wrong else min(by_s, 0)))

    def _note_revision(self, from_s: float) -> None:
        self.connection.execute("INSERT INTO revisions (from_time) VALUES (?)", [from_s])

    def undate_the_future(self, now_s: float) -> int:
        """`now_s` is verified, so what is dated well after it was dated wrongly. Returns how many samples.

        Samples that were verified too are left alone if they are many, or all: one of the two clocks lied.
        """
        execute, after_s = self.connection.execute, now_s + _CLOCKS_DIFFER_BY_S
        query = "SELECT count(*), total(NOT flags & ?) FROM samples WHERE time > ?"
        count, verified = execute(query, (Flag.CLOCK.value, after_s)).fetchone()
        has_a_past = execute("SELECT 1 FROM samples WHERE time <= ? LIMIT 1", [now_s - 3600]).fetchone()
        if not count or (verified and (verified > _MOST_VERIFIED_STRAYS or not has_a_past)):
            return 0
        counts = "".join(f", {row[1]}" for row in execute("PRAGMA table_info(samples)").fetchall()[3:])
        for statement in (
            f"INSERT INTO undated (time, run, flags{counts}) "
            f"SELECT time, run, flags | {Flag.CLOCK.value}{counts} FROM samples WHERE time > :after",
            *(f"DELETE FROM {table} WHERE time > :after" for table in ("samples", "axes", "fixes")),
            "UPDATE events SET time = :now WHERE time > :after",
        ):
            execute(statement, {"now": now_s, "after": after_s})
        self._note_revision(now_s)
        return int(count)

    def prune(self, before_s: float) -> bool:
        """At most a day's worth at a time, so that the write stays short. Returns whether more is due."""
        for table in ("samples", "axes"):
            self.connection.execute(
                f"DELETE FROM {table} WHERE time < min(?, (SELECT min(time) FROM {table}) + 86400)",
                [before_s],
            )
        return self.first_s() < before_s

    def first_s(self) -> float:
        return float(self.connection.execute("SELECT coalesce(min(time), 1e12) FROM samples").fetchone()[0])

    def sizes_bytes(self) -> tuple[int, int]:
        """What is in use, and what pruning has freed inside the file."""
        pages, free, size = (
            self.connection.execute(f"PRAGMA {name}").fetchone()[0]
            for name in ("page_count", "freelist_count", "page_size")
        )
        return (pages - free) * size, free * size

    def compact(self) -> None:
        """Gives the freed space back. Outside a transaction; it needs room for two copies of what
        is in use.
        """
        self.connection.execute("VACUUM")
        self.connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")
