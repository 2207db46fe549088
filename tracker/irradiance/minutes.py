"""Minute means, a UTC day at a time, from the cache wherever nothing that they rest on has changed."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from functools import cache
from hashlib import sha256
from pathlib import Path

import msgspec
import numpy as np

import sensors
from tracker.irradiance.calibrations import in_force
from tracker.irradiance.converter import Converter, Table
from tracker.irradiance.intervals import RUN_UP_S, irradiance_for_means, statistics
from tracker.store.day_cache import DayCache
from tracker.store.sample_reader import StoreReader
from tracker.store.samples import QUANTITIES

_DAY_S, _PROBED_EVERY_S = 86400, 4 * 3600

Progress = Callable[[range], Iterable[int]]  # is given the days, and hands them back as it counts them


def minute_means(
    store: StoreReader, from_s: float, to_s: float, progress: Progress = iter
) -> Iterator[Table]:
    """The minutes that overlap the span. The columns are the converter's."""
    if not (span_s := store.span_s()):
        return
    days = _Days(store)
    first, last = (int(time_s // _DAY_S) for time_s in (max(from_s, span_s[0]), min(to_s - 1, span_s[1])))
    with closing(DayCache(store.data_dir)) as kept:
        for day in progress(range(first, last + 1)):
            minutes = days.read(day, kept, is_over=(day + 1) * _DAY_S + RUN_UP_S <= span_s[1])
            if len(rows := minutes[(minutes["time_s"] + 60 > from_s) & (minutes["time_s"] < to_s)]):
                yield Table(rows["time_s"], rows["flags"], rows["means"].astype(np.float64))


class _Days:
    def __init__(self, store: StoreReader) -> None:
        self._store, self._extras, self._calibrations = store, store.extras(), in_force(store.data_dir)
        self._layouts = store.layout_texts()
        self._revised_s = np.array(store.revised_since(0)[1])
        width = len(QUANTITIES) + len(self._extras)
        self._row = np.dtype([("time_s", "<i8"), ("flags", "<i8"), ("means", "<f4", width)])

    def read(self, day: int, kept: DayCache, is_over: bool) -> np.ndarray:
        start_s, end_s = day * _DAY_S, (day + 1) * _DAY_S
        if not self._store.first_rows(start_s, end_s):
            return np.empty(0, self._row)
        key = self._key(start_s, end_s)
        if (content := kept.get(day, key)) is not None:
            minutes = np.frombuffer(content, self._row)
            if not self._has_a_gap_been_filled(minutes["time_s"], start_s, end_s):
                return minutes
        minutes = self._work_out(start_s, end_s)
        if is_over and not self._store.has_lost(start_s, end_s):  # a loss must be met again, to be told again
            kept.put(day, key, minutes.tobytes())
        return minutes

    def _key(self, start_s: int, end_s: int) -> bytes:
        """A few of the day's own rows tell this store from one that has replaced it, or been pruned."""
        rows = [self._store.first_rows(at_s, end_s) for at_s in range(start_s, end_s, _PROBED_EVERY_S)]
        grounds = (
            rows,
            [self._layouts.get(int(row[1])) for row in rows[0]],
            [file.path.name for file in self._store.files if file.counts("samples", start_s, end_s, 1).size],
            np.flatnonzero(self._revised_s < end_s + RUN_UP_S)[-1:].tolist(),
            [entry for entry in self._calibrations if (entry.from_s or 0) < end_s],
            self._extras,
        )
        return sha256(_formulas() + msgspec.json.encode(grounds)).digest()

    def _has_a_gap_been_filled(self, times_s: np.ndarray, start_s: int, end_s: int) -> bool:
        ends_s, starts_s = np.append(start_s, times_s + 60), np.append(times_s, end_s)
        gaps_s = np.column_stack([ends_s, starts_s])[ends_s < starts_s].tolist()
        return any(self._store.first_rows(*gap_s) for gap_s in gaps_s)

    def _work_out(self, start_s: int, end_s: int) -> np.ndarray:
        blocks, converter = (
            self._store.blocks(start_s - RUN_UP_S, end_s),
            Converter(self._extras, self._calibrations),
        )
        pieces = [np.empty(0, self._row)]
        for rows in statistics(irradiance_for_means(blocks, converter), 60):
            piece = np.empty(len(rows.times_s), self._row)
            piece["time_s"], piece["flags"], piece["means"] = rows[:3]
            pieces.append(piece[rows.times_s >= start_s])
        return np.concatenate(pieces)


@cache
def _formulas() -> bytes:
    """So that no upgrade is served an earlier release's values."""
    here = Path(__file__).parent
    folders = (here, here.with_name("sky"), Path(sensors.__file__).parent)
    return sha256(
        b"".join(p.read_bytes() for folder in folders for p in sorted(folder.rglob("*.py")))
    ).digest()
