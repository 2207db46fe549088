"""Keeps what was worked out from each day's samples. It may be deleted, and no failure of it is an error."""

import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tracker.sharing import share
from tracker.store.damage import is_damage

VERSION = 1


class DayCache:
    """A day's content is given only for the key that it was kept under."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._connection: sqlite3.Connection | None = None

    def get(self, day: int, key: bytes) -> bytes | None:
        with self._forgiving(), suppress(zlib.error, TypeError):
            if self._path.exists():
                query = "SELECT content FROM days WHERE day = ? AND key = ?"
                return zlib.decompress(self._connected().execute(query, (day, key)).fetchone()[0])
        return None

    def put(self, day: int, key: bytes, content: bytes) -> None:
        with self._forgiving(), self._connected() as connection:
            connection.execute("REPLACE INTO days VALUES (?, ?, ?)", (day, key, zlib.compress(content, 1)))

    def close(self) -> None:
        connection, self._connection = self._connection, None
        if connection:
            connection.close()

    def _connected(self) -> sqlite3.Connection:
        if self._connection is None:
            self._connection = connection = sqlite3.connect(self._path, timeout=2)
            share(self._path)
            connection.execute("PRAGMA synchronous = OFF")  # zlib's checksum finds what a power cut spoils
            if connection.execute("PRAGMA user_version").fetchone()[0] != VERSION:
                connection.executescript(
                    "BEGIN; DROP TABLE IF EXISTS days; CREATE TABLE days (day INTEGER PRIMARY KEY, key, "
                    "content);"
                    f"PRAGMA user_version = {VERSION}; COMMIT"
                )
        return self._connection

    @contextmanager
    def _forgiving(self) -> Iterator[None]:
        try:
            yield
        except OSError:
            self.close()
        except sqlite3.Error as error:
            self.close()
            if is_damage(error):
                with suppress(OSError):
                    self._path.unlink()
