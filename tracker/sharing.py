"""Files in a data directory take after it, so that whoever made one, the others can use it."""

import errno
import os
import stat
from contextlib import suppress
from pathlib import Path


def share(path: Path) -> None:
    """Gives it the directory's group, read and write bits and, for root, owner: as far as this user may."""
    with suppress(OSError, AttributeError):  # only Linux has O_PATH
        directory = path.parent.stat()
        # No link is followed, and closing this kind of descriptor drops none of SQLite's locks.
        descriptor = os.open(path, os.O_PATH | os.O_NOFOLLOW)
        try:
            _take_after(directory, descriptor)
        finally:
            os.close(descriptor)


def _take_after(directory: os.stat_result, descriptor: int) -> None:
    file, handle = os.fstat(descriptor), f"/proc/self/fd/{descriptor}"
    if file.st_nlink != 1 or not (stat.S_ISREG(file.st_mode) or stat.S_ISSOCK(file.st_mode)):
        return
    if directory.st_mode & stat.S_ISVTX:  # like /tmp, where everyone keeps their own
        return
    owner = directory.st_uid if os.geteuid() == 0 else file.st_uid
    if (file.st_uid, file.st_gid) != (owner, directory.st_gid):
        with suppress(PermissionError):
            os.chown(handle, owner, directory.st_gid)
    if stat.S_IMODE(file.st_mode) != (mode := directory.st_mode & 0o666 | 0o600):
        os.chmod(handle, mode)


def open_shared(path: str | Path, flags: int) -> int:
    """An `opener` for open(), which makes the file if need be."""
    descriptor = os.open(path, flags | os.O_CREAT, 0o666)
    share(Path(path))
    return descriptor


def write_atomically(path: Path, content: bytes) -> None:
    """A power cut leaves the file either old or new."""
    partial = path.with_name(f"{path.name}.partial")
    partial.unlink(missing_ok=True)
    with open(partial, "xb", opener=open_shared) as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    partial.replace(path)


def is_read_only(directory: str | Path) -> bool:
    """By trying: after an error, ext4 can refuse all writes and still call itself writable."""
    try:
        os.close(os.open(directory, os.O_TMPFILE | os.O_WRONLY, 0o600))
    except (OSError, AttributeError) as error:  # only Linux has O_TMPFILE
        return getattr(error, "errno", None) == errno.EROFS
    return False


def no_permission(path: Path) -> str:
    return f"no permission to use {path}; join the group suntrack, and log in again"
