"""One process owns the mount: the one that holds the lock on its data directory."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tracker.errors import StationError


class MountBusyError(StationError):
    pass


@contextmanager
def own_mount(data_dir: Path) -> Iterator[None]:
    """Locks the directory itself, which works on a full disk too, and cannot be deleted by mistake."""
    try:
        data_dir.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(data_dir, os.O_RDONLY | os.O_DIRECTORY)
    except OSError as error:
        raise StationError(
            f"cannot use data_dir {data_dir}: {error.strerror}; run `sudo suntrack install` and join the "
            "group suntrack, or choose another data_dir"
        ) from None
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise MountBusyError(
                f"another suntrack is already running on {data_dir}; stop it first"
            ) from None
        yield
    finally:
        os.close(descriptor)
