"""A consistent copy of a data directory, taken while the service runs."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

from tracker.data.reader import open_store
from tracker.data.store import FILE_NAME
from tracker.errors import InputError


def back_up(data_dir: Path, destination: Path) -> None:
    """The position is left out: restored later, it would say that the mount stands where it once did."""
    if destination.exists() and (not destination.is_dir() or any(destination.iterdir())):
        raise InputError(f"{destination} is not an empty directory; name a new one")
    with open_store(data_dir) as store:
        destination.mkdir(parents=True, exist_ok=True)
        partial = destination / f"{FILE_NAME}.partial"
        try:
            with closing(sqlite3.connect(partial)) as copy:
                store.connection.backup(copy)
            partial.rename(destination / FILE_NAME)
        finally:
            partial.unlink(missing_ok=True)
    for path in (*data_dir.glob("*.json"), *data_dir.glob("samples.corrupt-*")):
        if path.name != "upload.json":  # it may be ahead of the copied samples
            shutil.copyfile(path, destination / path.name)
