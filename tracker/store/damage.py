"""Noticing that a store is damaged, and setting it aside."""

import re
import sqlite3
from pathlib import Path

from tracker.sharing import write_atomically

_UNREADABLE_SECTOR = (sqlite3.SQLITE_IOERR_READ, sqlite3.SQLITE_IOERR_CORRUPTFS)
_PARTS = ("-wal", "-shm", "-layouts", "")
_ROWS_A_LOOK, _REST_FOR_EACH_LOOK = 100_000, 20
_START = -(2**63)


class DamagedStoreError(sqlite3.DatabaseError):
    """Damage that SQLite lets pass."""


def is_damage(error: Exception) -> bool:
    code = getattr(error, "sqlite_errorcode", 0)
    is_corrupt = code & 0xFF in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
    return is_corrupt or code in _UNREADABLE_SECTOR or isinstance(error, DamagedStoreError)


class Patrol:
    """Reads the whole store, a little at each call: appending alone would never meet a bad old page."""

    def __init__(self) -> None:
        self._cursor_s, self._looks, self._rest = _START, 0, 0

    def look(self, connection: sqlite3.Connection) -> None:
        """Raises sqlite3.Error."""
        if self._rest:
            self._rest -= 1
            return
        connection.execute("PRAGMA shrink_memory")  # or it would read what it remembers
        if self._cursor_s == _START:
            for table in ("runs", "undated", "axes", "events", "revisions"):
                connection.execute(f"SELECT count(*) FROM {table} NOT INDEXED").fetchone()
        rows, whole, first_s, last_s = connection.execute(
            "SELECT count(*), count(run), min(time), max(time) "
            "FROM (SELECT time, run FROM samples WHERE time >= ? ORDER BY time LIMIT ?)",
            (self._cursor_s, _ROWS_A_LOOK),
        ).fetchone()
        connection.execute("PRAGMA shrink_memory")
        if whole < rows or (rows and first_s < self._cursor_s):
            raise DamagedStoreError("some rows are blank")
        if rows == _ROWS_A_LOOK:
            self._cursor_s, self._looks = last_s + 1, self._looks + 1
        else:
            self._cursor_s, self._looks, self._rest = _START, 0, _REST_FOR_EACH_LOOK * self._looks


def set_aside(path: Path) -> Path:
    """Renames a damaged store, with all its parts, to the next free name."""
    number = max(map(_number, stores_set_aside(path.parent)), default=0) + 1
    aside = path.with_name(f"samples.corrupt-{number}.db")
    for suffix in _PARTS:
        if (part := Path(f"{path}{suffix}")).exists():
            part.rename(f"{aside}{suffix}")
    if not aside.exists():  # the store had vanished, and this marks the loss
        write_atomically(aside, b"")
    return aside


def stores_set_aside(data_dir: Path) -> list[Path]:
    """The oldest first."""
    return sorted(filter(_number, data_dir.glob("samples.corrupt-*.db")), key=_number)


def _number(path: Path) -> int:
    return int(match[1]) if (match := re.fullmatch(r"samples\.corrupt-(\d+)\.db", path.name)) else 0
