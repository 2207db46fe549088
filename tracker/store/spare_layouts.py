"""A second copy of each run's layout. Without it, one bad page could take the meaning from every count."""

import sqlite3
from contextlib import suppress
from itertools import groupby
from pathlib import Path
from sys import intern
from typing import Literal

import msgspec

from tracker.sharing import write_atomically
from tracker.store.damage import DamagedStoreError

SUFFIX = "-layouts"


class _Copy(msgspec.Struct):
    version: Literal[1]
    runs: list[tuple[int, int, str]]  # the first and the last that have this layout


def is_whole(text: object) -> bool:
    with suppress(msgspec.DecodeError):
        return isinstance(text, str) and bool(msgspec.json.decode(text, type=msgspec.Raw))
    return False


def stored_layouts(connection: sqlite3.Connection) -> dict[int, str]:
    """By run. Raises sqlite3.Error."""
    rows = connection.execute("SELECT id, CAST(layout AS BLOB) FROM runs ORDER BY id")
    layouts = {run: intern((text or b"").decode(errors="replace")) for run, text in rows}
    if not all(map(is_whole, set(layouts.values()))):
        raise DamagedStoreError("a run's settings are unreadable")
    return layouts


def write_spare(store_path: Path, layouts: dict[int, str]) -> None:
    groups = ((text, list(runs)) for text, runs in groupby(layouts, layouts.__getitem__))
    copy = _Copy(1, [(runs[0], runs[-1], text) for text, runs in groups])
    write_atomically(Path(f"{store_path}{SUFFIX}"), msgspec.json.encode(copy))


def read_spare(store_path: Path) -> dict[int, str]:
    with suppress(OSError, msgspec.DecodeError):
        copy = msgspec.json.decode(Path(f"{store_path}{SUFFIX}").read_bytes(), type=_Copy)
        return {run: text for first, last, text in copy.runs for run in range(first, last + 1)}
    return {}
