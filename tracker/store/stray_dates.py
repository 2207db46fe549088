"""Samples that a clock far ahead has dated, at the end of a store. Nothing may take its bearings
from them.
"""

from math import inf
from typing import NamedTuple

from tracker.store.file_rows import StoreFile
from tracker.store.samples import Flag

_JUMP_S, _BORNE_OUT_AFTER_S, _MOST_RUNS = 2 * 86400, 86400, 12


class Tail(NamedTuple):
    """From `false_from_s` on, a later run has shown the dates to be wrong.

    From `doubtful_from_s` on they follow a jump, and nothing has confirmed them yet.
    """

    false_from_s: float = inf
    doubtful_from_s: float = inf


def tail_of(file: StoreFile, newest_run: int) -> Tail:
    """Walks back through the last runs. In a sound store, each is newer than the one before it in time."""
    row, latest_run, is_unverified, lasted_s = file.last_row(inf), 0, True, 0.0
    doubtful_from_s = inf
    for _ in range(_MOST_RUNS):
        if row is None:
            break
        last_s, run, flags = row
        latest_run, is_unverified = max(latest_run, run), is_unverified and bool(flags & Flag.CLOCK)
        if latest_run >= newest_run and not is_unverified:
            break
        first_s = _first_of_run_s(file, run, last_s)
        row, lasted_s = file.last_row(first_s), lasted_s + last_s - first_s
        if (
            row
            and row[1] > latest_run
            and (is_unverified or not row[2] & Flag.CLOCK)
            and first_s - row[0] > 3600
        ):
            return Tail(first_s, first_s)
        if row and is_unverified and first_s - row[0] > _JUMP_S and lasted_s < _BORNE_OUT_AFTER_S:
            doubtful_from_s = first_s
    return Tail(inf, doubtful_from_s)


def _first_of_run_s(file: StoreFile, run: int, last_s: int) -> int:
    before_s, first_s = -1, last_s
    while first_s - before_s > 1:
        middle_s = (before_s + first_s) // 2
        row = file.last_row(middle_s + 1)
        before_s, first_s = (before_s, row[0]) if row and row[1] == run else (middle_s, first_s)
    return first_s
