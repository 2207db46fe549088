"""Gets every whole row out of a damaged store, and says between which of them others are lost.

Leaves are told apart by the shape of their rows, so it needs neither the schema nor the trees above them.
"""

from array import array
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from pathlib import Path

import numpy as np

from tracker.store.sqlite_pages import INTERIOR, LEAF, Pages, Row, cell_offsets, children, is_blank

OnLoss = Callable[[int | None, int | None], None]  # the rowids before and after; None at either end


def table_of(row: Row | None) -> str | None:
    """A column that doubles as the rowid is stored as NULL."""
    match row:
        case [_, None, str()]:
            return "runs"
        case [_, None, int() | None, str(), _, _]:
            return "axes"
        case [_, int() | float(), int() | None, str(), str(), *key] if len(key) <= 1:
            return "events"
        case [_, int() | float(), int() | None, str(), int() | float() | None]:
            return "fixes"
        case [_, int() | None as time_s, int(run), int(), *counts] if run > 0:
            if all(count is None or type(count) is int for count in counts):
                return "samples" if time_s is None else "undated"
    return None


class Salvage:
    def __init__(self, path: Path) -> None:
        self._pages = pages = Pages(path)
        self._next_sibling = np.zeros(pages.count + 1, dtype=np.int64)  # -1 for the last, 0 if unknown
        self._has_elder = np.zeros(pages.count + 1, dtype=bool)
        found: dict[str, array[int]] = defaultdict(partial(array, "q"))
        free, blanks = pages.free(), 0
        for number in range(1, pages.count + 1):
            if number in free:
                continue
            page = pages.read(number)
            blanks += is_blank(page)
            if page[0] == INTERIOR:
                self._note_family(children(page))
            elif page[0] == LEAF:
                for row in map(partial(pages.row, page), cell_offsets(page)):
                    if row and (table := table_of(row)):
                        found[table].extend((row[0], number))
                        break
        self._only_one_page_is_bad = blanks == 1 and not pages.is_cut_short
        self._leaves = {table: np.array(pairs).reshape(-1, 2) for table, pairs in found.items()}
        self._leaves = {table: leaves[np.argsort(leaves[:, 0])] for table, leaves in self._leaves.items()}

    def span(self, table: str) -> tuple[int, int] | None:
        if (leaves := self._leaves.get(table)) is None:
            return None
        return int(leaves[0, 0]), max(row[0] for row in self._rows_of(table, int(leaves[-1, 1])) if row)

    def rows(self, table: str, first: float, end: float, on_loss: OnLoss) -> Iterator[Row]:
        """In order of rowid, from `first` up to `end`."""
        if (leaves := self._leaves.get(table)) is None:
            if table == "samples":
                on_loss(None, None)
            return
        start = max(0, int(np.searchsorted(leaves[:, 0], first)) - 1)
        last: int | None = None
        step, before, is_broken = 1, 0, start == 0 and self._lacks_an_end(int(leaves[0, 1]), is_head=True)
        for number in map(int, leaves[start:, 1]):
            is_unjoined, before = before and self._next_sibling[before] != number, number
            for row in self._rows_of(table, number):
                if row is None or (last is not None and row[0] <= last):
                    is_broken |= row is None
                    continue
                is_gap = is_broken or (is_unjoined and last is not None and row[0] - last > step)
                if is_gap and row[0] > first:
                    on_loss(last, row[0])
                if row[0] >= end:
                    return
                step = step if last is None or is_gap else row[0] - last
                last, is_broken, is_unjoined = row[0], False, False
                if row[0] >= first:
                    yield row
        if is_broken or self._lacks_an_end(before, is_head=False):
            on_loss(last, None)

    def _rows_of(self, table: str, number: int) -> Iterator[Row | None]:
        page = self._pages.read(number)
        for row in map(partial(self._pages.row, page), cell_offsets(page)):
            yield row if table_of(row) == table else None

    def _note_family(self, family: list[int]) -> None:
        for index, (child, younger) in enumerate(zip(family, [*family[1:], -1], strict=True)):
            if 0 < child <= self._pages.count:
                self._next_sibling[child], self._has_elder[child] = younger, index > 0

    def _lacks_an_end(self, leaf: int, is_head: bool) -> bool:
        if self._next_sibling[leaf] == 0:  # its parent is gone, or it never had one
            return not self._only_one_page_is_bad and not (is_head and self._pages.is_cut_short)
        return bool(self._has_elder[leaf] if is_head else self._next_sibling[leaf] > 0)


def salvage(path: Path) -> Salvage:
    """Scanning takes seconds for each year, so the page and the upload do it once."""
    parts = [part.stat() for part in (path, Path(f"{path}-wal")) if part.exists()]
    return _scanned(path, tuple((part.st_ino, part.st_size, part.st_mtime_ns) for part in parts))


@lru_cache(maxsize=8)
def _scanned(path: Path, state: object) -> Salvage:
    return Salvage(path)
