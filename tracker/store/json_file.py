"""Reads a JSON file that cannot be made again."""

from pathlib import Path
from typing import TypeVar

import msgspec

from tracker.errors import StationError
from tracker.sharing import no_permission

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
