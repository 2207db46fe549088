"""Reads a SQLite file page by page, without SQLite, which gives up at the first bad one.

The layout is that of sqlite.org/fileformat2.html.
"""

import os
import struct
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

LEAF, INTERIOR = 0x0D, 0x05
PAGE_BYTES = 1024  # of a new store: each commit rewrites whole pages
_KINDS = (LEAF, INTERIOR, 0x0A, 0x02)  # the last two are an index's
_HEADER, _WAL_MAGIC = b"SQLite format 3\0", 0x377F0682
_BYTES_OF_TYPE = (0, 1, 2, 3, 4, 6, 8, 8, 0, 0)

Row = list[Any]  # the rowid, and then the columns


class Pages:
    """A page that is missing or cannot be read comes as zeros."""

    def __init__(self, path: Path) -> None:
        self._file = path.open("rb", buffering=0)
        self.size = PAGE_BYTES
        self._journal: dict[int, bytes] = {}
        header = self.read(1)
        if header.startswith(_HEADER) and (size := _integer(header, 16, 2)) in [512 << n for n in range(7)]:
            self.size = size
        else:
            self.size = self._likeliest_size()
        with suppress(OSError):
            self._journal = _committed_pages(Path(f"{path}-wal").read_bytes(), self.size)
        self.count = max(-(-os.fstat(self._file.fileno()).st_size // self.size), *self._journal, 0)
        self.is_cut_short = self.count < _integer(self.read(1), 28, 4)

    def read(self, number: int) -> bytes:
        page = self._journal.get(number, b"")
        with suppress(OSError):
            page = page or os.pread(self._file.fileno(), self.size, (number - 1) * self.size)
        return page.ljust(self.size, b"\0")

    def _likeliest_size(self) -> int:
        """With no header: the least at which most pages begin as those of a tree do."""
        with suppress(OSError):
            top = os.pread(self._file.fileno(), 1 << 20, 0)
            for size in (1024, 2048, 4096, 8192):
                used = [top[at] for at in range(size, len(top), size) if any(top[at : at + 64])]
                if sum(kind in _KINDS for kind in used) > 0.7 * len(used):
                    return size
        return PAGE_BYTES

    def free(self) -> set[int]:
        """They may still hold rows that were deleted."""
        free: set[int] = set()
        trunk = _integer(header, 32, 4) if (header := self.read(1)).startswith(_HEADER) else 0
        while 0 < trunk <= self.count and trunk not in free:
            page = self.read(trunk)
            count = min(_integer(page, 4, 4), self.size // 4 - 2)
            free |= {trunk, *struct.unpack_from(f">{count}I", page, 8)}
            trunk = _integer(page, 0, 4)
        return free

    def row(self, page: bytes, at: int) -> Row | None:
        """The leaf cell at this offset, or None if it is not whole."""
        try:
            length, at = _varint(page, at)
            rowid, at = _varint(page, at)
            record = self._payload(page, at, length)
            fields, expected = _fields(record[: _varint(record, 0)[0]])
            if expected == length == len(record) and fields:
                return [rowid - (rowid >> 63 << 64), *(_value(kind, record[part]) for kind, part in fields)]
        except (IndexError, ValueError):
            pass
        return None

    def _payload(self, page: bytes, at: int, length: int) -> bytes:
        if length <= self.size - 35:
            return page[at : at + length]
        least = (self.size - 12) * 32 // 255 - 23
        local = least + (length - least) % (self.size - 4)
        local = local if local <= self.size - 35 else least
        record, onward = page[at : at + local], _integer(page, at + local, 4)
        while len(record) < length <= 1_000_000 and 0 < onward <= self.count:
            overflow = self.read(onward)
            record, onward = record + overflow[4:], _integer(overflow, 0, 4)
        return record[:length]


def cell_offsets(page: bytes) -> tuple[int, ...]:
    header_bytes = 8 if page[0] == LEAF else 12
    count = min(_integer(page, 3, 2), (len(page) - header_bytes) // 2)
    return struct.unpack_from(f">{count}H", page, header_bytes)


def children(page: bytes) -> list[int]:
    return [*(_integer(page, at, 4) for at in cell_offsets(page)), _integer(page, 8, 4)]


def is_blank(page: bytes) -> bool:
    """Neither a tree's page, nor the first, nor the rest of a long text."""
    return page[0] not in _KINDS and not page.startswith(_HEADER) and not (page[0] == 0 and page[4])


def _integer(data: bytes, at: int, length: int) -> int:
    return int.from_bytes(data[at : at + length])


def _varint(data: bytes, at: int) -> tuple[int, int]:
    value = 0
    for place in range(at, at + 8):
        value = value << 7 | data[place] & 0x7F
        if data[place] < 0x80:
            return value, place + 1
    return value << 8 | data[at + 8], at + 9


@lru_cache(maxsize=4096)
def _fields(header: bytes) -> tuple[list[tuple[int, slice]], int]:
    """Each column's type and place, and the length of the whole record."""
    fields, at, start = [], _varint(header, 0)[1], len(header)
    while at < len(header):
        kind, at = _varint(header, at)
        end = start + ((kind - 12) // 2 if kind >= 12 else _BYTES_OF_TYPE[kind])
        fields.append((kind, slice(start, end)))
        start = end
    return fields, start


def _value(kind: int, data: bytes) -> int | float | str | None:
    if 0 < kind < 7:
        return int.from_bytes(data, signed=True)
    if kind == 7:
        return float(struct.unpack(">d", data)[0])
    return data.decode() if kind >= 12 else kind - 8 if kind else None


def _committed_pages(journal: bytes, size: int) -> dict[int, bytes]:
    pages: dict[int, bytes] = {}
    if _integer(journal, 0, 4) & ~1 != _WAL_MAGIC:
        return pages
    words = struct.Struct(">II" if journal[3] & 1 else "<II")
    first, second, pending = _integer(journal, 24, 4), _integer(journal, 28, 4), {}
    for at in range(32, len(journal) - size - 23, size + 24):
        head, page = journal[at : at + 24], journal[at + 24 : at + 24 + size]
        for one, other in words.iter_unpack(head[:8] + page):
            first = first + one + second & 0xFFFFFFFF
            second = second + other + first & 0xFFFFFFFF
        if head[8:] != journal[16:24] + struct.pack(">II", first, second):
            break
        pending[_integer(head, 0, 4)] = page
        if _integer(head, 4, 4):
            pages |= pending
            pending = {}
    return pages
