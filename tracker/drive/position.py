"""The saved position: a memory-mapped file, so that it survives `kill -9` at no cost.

After a header, each axis has two slots that are written in turn, each with a serial number and a checksum.
A write that is cut short leaves the other slot whole, one step behind.
"""

import errno
import mmap
import os
import struct
from math import ceil
from pathlib import Path
from typing import NamedTuple
from zlib import crc32

from tracker.errors import StationError
from tracker.sharing import open_shared

FILE_NAME = "position.bin"
_MAGIC, _VERSION = b"suntrack position", 3
_HEADER = struct.Struct("<17sB2s2d")  # magic, version, each axis's kind of step, and its home
_COUNT = struct.Struct("<qqqq")  # serial, then the fields of Count
_SLOT_BYTES = _COUNT.size + 4
_HOLD_AT = _HEADER.size
_SLACK, _SLACKS_AT = struct.Struct("<H"), 40  # each axis's, in tenths of a degree; 0 before version 3
_SLOTS_AT = 48
_TAIL_AT = _SLOTS_AT + 4 * _SLOT_BYTES  # where version 1 ended
_TAIL = struct.Struct("<2d2B")  # each axis's signed steps a degree, and what `reversed` was found to be
_FILE_BYTES = _TAIL_AT + _TAIL.size + 4
_FOUND = (None, False, True)
_HOLDS = (None, "manual", "parked")


class Count(NamedTuple):
    """In steps, forward as wired, so that correcting `reversed` keeps the position true."""

    shaft: int = 0
    play: int = 0  # where the motor stands in the backlash, from its middle
    phase: int = 0


class Saved(NamedTuple):
    counts: tuple[Count, Count]
    hold: str | None
    homes_deg: tuple[float, float]  # the angles that the counts start from
    steps_per_degree: tuple[float, float] | None = None  # negative where a step forward lowers the angle
    found_reversed: tuple[bool | None, bool | None] = (None, None)
    slacks_deg: tuple[float, float] = (0.0, 0.0)  # how far out the count may be, during a fast slew


class PositionLostError(StationError):
    """The message says why the saved position cannot be used."""


class PositionForbiddenError(PositionLostError):
    """It may be whole, for all this user can tell."""


class ScaleChangedError(PositionLostError):
    """The count is whole, but could mean either of two angles."""


def read_position(path: Path, step_kinds: bytes) -> Saved:
    try:
        with path.open("rb") as file:
            data = file.read(_FILE_BYTES + 1)
    except FileNotFoundError:
        raise PositionLostError(f"{FILE_NAME} is missing") from None
    except PermissionError:
        raise PositionForbiddenError(f"there is no permission to read {FILE_NAME}") from None
    except OSError as error:
        raise PositionLostError(f"{FILE_NAME} cannot be read ({error.strerror})") from None
    damaged = PositionLostError(f"{FILE_NAME} is damaged")
    if len(data) < _TAIL_AT or data[_HOLD_AT] >= len(_HOLDS):
        raise damaged
    magic, version, saved_kinds, *homes_deg = _HEADER.unpack_from(data)
    if magic != _MAGIC:
        raise damaged
    if not 1 <= version <= _VERSION:
        raise PositionLostError(f"{FILE_NAME} has version {version}, and this release reads {_VERSION}")
    tail = data[_TAIL_AT:]
    if tail if version == 1 else len(data) != _FILE_BYTES or _sealed(tail[:-4]) != tail:
        raise damaged
    if not all(abs(home_deg) <= 360 for home_deg in homes_deg):
        raise damaged
    if saved_kinds != step_kinds:
        raise PositionLostError("a driver or step_mode has changed since the position was saved")
    slots = [data[at : at + _SLOT_BYTES] for at in range(_SLOTS_AT, _TAIL_AT, _SLOT_BYTES)]
    newest = []
    for pair in (slots[:2], slots[2:]):
        whole = [_COUNT.unpack(slot[:-4]) for slot in pair if _sealed(slot[:-4]) == slot]
        if not whole:
            raise damaged
        newest.append(Count(*max(whole)[1:]))
    saved = Saved((newest[0], newest[1]), _HOLDS[data[_HOLD_AT]], (homes_deg[0], homes_deg[1]))
    if version == 1:
        return saved
    hour, declination, *found = _TAIL.unpack(tail[:-4])
    slacks = [tenths / 10 for (tenths,) in _SLACK.iter_unpack(data[_SLACKS_AT : _SLACKS_AT + 4])]
    return saved._replace(
        steps_per_degree=(hour, declination),
        found_reversed=(_FOUND[found[0]], _FOUND[found[1]]),
        slacks_deg=(slacks[0], slacks[1]),
    )


class PositionFile:
    """Writes `saved` afresh and maps it. Raises OSError if the disk refuses."""

    def __init__(self, path: Path, step_kinds: bytes, saved: Saved) -> None:
        header = _HEADER.pack(_MAGIC, _VERSION, step_kinds, *saved.homes_deg)
        header = (header + bytes([_HOLDS.index(saved.hold)])).ljust(_SLACKS_AT, b"\0")
        header += b"".join(map(_packed_slack, saved.slacks_deg))
        slots = b"".join(_sealed(_COUNT.pack(0, *count)) * 2 for count in saved.counts)
        assert saved.steps_per_degree
        slots += _sealed(_TAIL.pack(*saved.steps_per_degree, *map(_FOUND.index, saved.found_reversed)))
        self._serials = [0, 0]
        # In place, in one write: that needs no free space, so the mount still starts on a full disk.
        self._descriptor = open_shared(path, os.O_RDWR)
        try:
            os.pwrite(self._descriptor, header.ljust(_SLOTS_AT, b"\0") + slots, 0)
            os.ftruncate(self._descriptor, _FILE_BYTES)
            self._map = mmap.mmap(self._descriptor, _FILE_BYTES)
            self.flush()
            _sync_directory(path.parent)
        except OSError:
            os.close(self._descriptor)
            raise

    def save(self, axis_index: int, shaft: int, play: int, phase: int) -> None:
        serial = self._serials[axis_index] = self._serials[axis_index] + 1
        at = _SLOTS_AT + (2 * axis_index + (serial & 1)) * _SLOT_BYTES
        self._map[at : at + _SLOT_BYTES] = _sealed(_COUNT.pack(serial, shaft, play, phase))

    def save_slack(self, axis_index: int, slack_deg: float) -> None:
        at = _SLACKS_AT + axis_index * _SLACK.size
        self._map[at : at + _SLACK.size] = _packed_slack(slack_deg)

    def save_hold(self, hold: str | None) -> None:
        self._map[_HOLD_AT] = _HOLDS.index(hold)

    def flush(self) -> None:
        # It covers the mapped page, frees the GIL (mmap.flush does not), and spares the card the timestamps.
        os.fdatasync(self._descriptor)
        # In both of these cases the kernel can report success for a page that no reboot will find.
        if os.fstatvfs(self._descriptor).f_flag & os.ST_RDONLY:
            raise OSError(errno.EROFS, os.strerror(errno.EROFS))
        if not os.fstat(self._descriptor).st_nlink:
            raise OSError(errno.ENOENT, "it was deleted or replaced")

    def close(self) -> None:
        self._map.close()
        os.close(self._descriptor)


def _packed_slack(slack_deg: float) -> bytes:
    return _SLACK.pack(min(ceil(10 * slack_deg), 3600))


def _sealed(body: bytes) -> bytes:
    return body + crc32(body).to_bytes(4, "little")


def _sync_directory(directory: Path) -> None:
    descriptor = os.open(directory, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
