"""A consistent copy of a data directory, taken while the service runs, and checked."""

import os
import sqlite3
from contextlib import closing, suppress
from pathlib import Path
from typing import NamedTuple

import msgspec

from tracker.errors import InputError, StationError
from tracker.sharing import write_atomically
from tracker.store import findings
from tracker.store.file_rows import check_whole
from tracker.store.sample_reader import ALL_TIME, StoreReader, open_store
from tracker.store.sample_writer import FILE_NAME, create_tables
from tracker.store.spare_layouts import stored_layouts, write_spare

_ORIGINALS, _SECTORS_BYTES = "damaged", 4096


class Outcome(NamedTuple):
    losses: list[str]
    has_new_losses: bool


def back_up(data_dir: Path, destination: Path) -> Outcome:
    """The position is left out: restored later, it would say that the mount stands where it once did."""
    if destination.exists() and (not destination.is_dir() or any(destination.iterdir())):
        raise InputError(f"{destination} is not an empty directory; name a new one")
    with open_store(data_dir) as store:
        destination.mkdir(parents=True, exist_ok=True)
        for file in store.files:
            file.check()
        if (judged := findings.read_findings(data_dir)).judged_until_s is not None:
            findings.write_findings(destination, judged)  # first, so that they are not ahead of the samples
        _copy_store(store, destination / FILE_NAME)
        # The upload may be ahead of the copied samples, and watch.json tells of the position.
        paths = sorted(
            set(data_dir.glob("*.json"))
            - {data_dir / f"{name}.json" for name in ("upload", "findings", "watch")}
        )
        spoilt = [path for path in paths if not _copy_json(path, destination / path.name)]
        for path in (
            *spoilt,
            *(p for f in store.files if f.is_damaged for p in data_dir.glob(f"{f.path.name}*")),
        ):
            _copy_what_is_readable(path, destination / _ORIGINALS / path.name)
        losses = [*store.losses, *(f"{path} is damaged, and is left out." for path in spoilt)]
        return Outcome(losses, store.has_new_losses or bool(spoilt))


def _copy_store(store: StoreReader, path: Path) -> None:
    partial, (first, *others) = path.with_name(f"{path.name}.partial"), store.files
    try:
        with closing(sqlite3.connect(partial)) as copy:
            if first.connection and not first.is_damaged and not others:
                first.connection.backup(copy)
            else:
                _rebuild(store, copy)
        with partial.open("rb") as file:  # so that the check reads the disk, and not memory
            os.fsync(file.fileno())
            with suppress(AttributeError):
                os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
        with closing(sqlite3.connect(partial)) as copy:
            check_whole(copy)
            write_spare(path, stored_layouts(copy))
        partial.rename(path)
    except sqlite3.Error as error:
        raise StationError(f"the copy in {path.parent} failed ({error}); try another disk") from None
    finally:
        partial.unlink(missing_ok=True)


def _rebuild(store: StoreReader, copy: sqlite3.Connection) -> None:
    """One sound store, from every whole row of every file."""
    numbers: dict[int, int] = {}
    create_tables(copy, 0)
    for table in ("samples", "undated"):
        for part in store.runs_of_rows(*ALL_TIME, undated=table == "undated"):
            create_tables(copy, part.shape[1] - 3)
            part[:, 1] = numbers.setdefault(int(part[0, 1]), len(numbers) + 1)
            columns = "time, run, flags" + "".join(f", v{index}" for index in range(part.shape[1] - 3))
            with copy:  # the columns turn whole floats back into integers, and NaN into NULL
                marks = ", ".join("?" * part.shape[1])
                copy.executemany(f"INSERT INTO {table} ({columns}) VALUES ({marks})", part.tolist())
    with copy:
        texts = store.layout_texts()
        copy.executemany(
            "INSERT INTO runs VALUES (?, ?)", [(new, texts[old]) for old, new in numbers.items()]
        )
        for table, marks in (
            ("axes", "?, NULL, ?, ?, ?"),
            ("events", "?, NULL, ?, ?, ?"),
            ("fixes", "?, NULL, ?, ?"),
        ):
            rows = ((row[0], *row[2:]) for file in store.files for row in file.records(table, *ALL_TIME))
            copy.executemany(f"INSERT OR IGNORE INTO {table} VALUES ({marks})", rows)


def _copy_json(source: Path, copy: Path) -> bool:
    try:
        msgspec.json.decode(content := source.read_bytes())
    except PermissionError:
        raise
    except (OSError, msgspec.DecodeError):
        return False
    write_atomically(copy, content)
    return True


def _copy_what_is_readable(source: Path, copy: Path) -> None:
    copy.parent.mkdir(exist_ok=True)
    with source.open("rb", buffering=0) as original, copy.open("wb") as file:
        for at in range(0, source.stat().st_size, _SECTORS_BYTES):
            try:
                piece = os.pread(original.fileno(), _SECTORS_BYTES, at)
            except OSError:
                piece = bytes(_SECTORS_BYTES)
            file.write(piece)
