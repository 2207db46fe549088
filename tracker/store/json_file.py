"""Reads and changes a JSON file that cannot be made again."""

import fcntl
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

import msgspec

from tracker.errors import StationError
from tracker.sharing import no_permission, open_shared, write_atomically

T = TypeVar("T")


def read_json(path: Path, absent: T) -> T:
    """As the type of `absent`, which stands for a file that is not there."""
    try:
        return msgspec.json.decode(path.read_bytes(), type=type(absent))
    except (FileNotFoundError, NotADirectoryError):
        return absent
    except PermissionError:
        raise StationError(no_permission(path)) from None
    except (OSError, msgspec.DecodeError) as error:
        raise StationError(
            f"cannot read {path} ({error}); restore it from a backup, or move it away"
        ) from None


@contextmanager
def changing_json(path: Path, absent: T) -> Iterator[T]:
    """Under a lock. It is written back unless the change raises."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with open(path.with_suffix(".lock"), "ab", opener=open_shared) as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield (content := read_json(path, absent))
            write_atomically(path, msgspec.json.format(msgspec.json.encode(content)))
    except PermissionError:
        raise StationError(no_permission(path.parent)) from None
