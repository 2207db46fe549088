"""A consistent copy of a data directory, taken while the service runs, and checked."""

import os
import sqlite3
from collections.abc import Sequence
from contextlib import closing, suppress
from functools import reduce
from pathlib import Path
from typing import Literal, NamedTuple
from zlib import crc32

import msgspec

from tracker.errors import InputError, StationError
from tracker.sharing import write_atomically
from tracker.store import findings
from tracker.store.file_rows import check_whole
from tracker.store.sample_reader import ALL_TIME, StoreReader, open_store
from tracker.store.sample_writer import FILE_NAME, create_tables
from tracker.store.small_file import SmallFile
from tracker.store.spare_layouts import stored_layouts, write_spare

_ORIGINALS, _SECTORS_BYTES = "damaged", 4096


class Outcome(NamedTuple):
    losses: list[str]
    has_new_losses: bool


class Manifest(msgspec.Struct):
    """Written before anything else with no files, and again at the end with the CRC-32 of each."""

    version: Literal[1]
    files: dict[str, int] = {}


MANIFEST = SmallFile("backup.json", lambda: Manifest(1))
CONFIG_NAME = "config.yaml"


def checksum(path: Path) -> int:
    with path.open("rb") as file:
        return reduce(lambda crc, piece: crc32(piece, crc), iter(lambda: file.read(1 << 20), b""), 0)


def back_up(
    data_dir: Path, destination: Path, config: Path | None = None, secrets: Sequence[Path] = ()
) -> Outcome:
    """The position is left out: restored later, it would say that the mount stands where it once did.

    The store takes its name last of all, so that no command can open a copy that is unfinished.
    """
    if destination.exists() and (not destination.is_dir() or any(destination.iterdir())):
        raise InputError(f"{destination} is not an empty directory; name a new one")
    with open_store(data_dir) as store:
        destination.mkdir(parents=True, exist_ok=True)
        MANIFEST.write(destination, Manifest(1))
        for file in store.files:
            file.check()
        if (judged := findings.read_findings(data_dir)).judged_until_s is not None:
            findings.write_findings(destination, judged)  # first, so that they are not ahead of the samples
        partial = _copy_store(store, destination / FILE_NAME)
        spoilt = _copy_small_files(data_dir, destination, secrets)
        if config:
            write_atomically(destination / CONFIG_NAME, config.read_bytes())
        for path in (
            *spoilt,
            *(p for f in store.files if f.is_damaged for p in data_dir.glob(f"{f.path.name}*")),
        ):
            _copy_what_is_readable(path, destination / _ORIGINALS / path.name)
        copies = (path for path in destination.iterdir() if path.is_file() and path.name != MANIFEST.name)
        sums = {FILE_NAME if path == partial else path.name: checksum(path) for path in copies}
        MANIFEST.write(destination, Manifest(1, sums))
        partial.rename(destination / FILE_NAME)
        losses = [*store.losses, *(f"{path} is damaged, and is left out." for path in spoilt)]
        return Outcome(losses, store.has_new_losses or bool(spoilt))


def _copy_small_files(data_dir: Path, destination: Path, secrets: Sequence[Path]) -> list[Path]:
    """Returns those that are damaged."""
    # The upload may be ahead of the copied samples, and watch.json tells of the position.
    left_out = [*(data_dir / f"{name}.json" for name in ("upload", "findings", "watch", "backup")), *secrets]
    left_out = [path.resolve() for path in left_out]
    for path in (*data_dir.glob("certificate-*.html"), *data_dir.glob("simulated")):
        write_atomically(destination / path.name, path.read_bytes())
    names = sorted(
        {path.name.removesuffix(".spare") for end in ("", ".spare") for path in data_dir.glob(f"*.json{end}")}
    )
    return [
        data_dir / name
        for name in names
        if (data_dir / name).resolve() not in left_out
        and not any(_copy_json(data_dir / f"{name}{end}", destination / name) for end in ("", ".spare"))
    ]


def _copy_store(store: StoreReader, path: Path) -> Path:
    """Returns the name that it has for now."""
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
    except sqlite3.Error as error:
        partial.unlink(missing_ok=True)
        raise StationError(f"the copy in {path.parent} failed ({error}); try another disk") from None
    return partial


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
