"""Minutes, a UTC day at a time, from a cache wherever nothing that they rest on has changed."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from functools import cache, partial
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

import msgspec
import numpy as np

import sensors
from tracker.irradiance.calibrations import Calibration
from tracker.irradiance.converter import Converter, Table, converter_for
from tracker.irradiance.intervals import Statistics
from tracker.irradiance.reader import RUN_UP_S, read_minutes, unjudged_minutes
from tracker.store.day_cache import DayCache
from tracker.store.sample_reader import StoreReader
from tracker.store.samples import QUANTITIES, gauge_columns

_DAY_S, _PROBED_EVERY_S = 86400, 4 * 3600

Progress = Callable[[range], Iterable[int]]  # is given the days, and hands them back as it counts them


class _Kind(NamedTuple):
    """`read(from_s, to_s)` works minutes out from the samples. `digests` has the days' judgements."""

    file_name: str
    columns: tuple[str, int]  # their type, and how many
    channels: Sequence[str]
    calibrations: Sequence[Calibration]
    read: Callable[[float, float], Iterable[Statistics | Table]]
    digests: dict[int, str] = {}


def minute_means(
    store: StoreReader, from_s: float, to_s: float, progress: Progress = iter
) -> Iterator[Table]:
    """The minutes that overlap the span. The columns are the converter's."""
    model, days = converter_for(store), _days_of(store, from_s, to_s)

    def read(start_s: float, end_s: float) -> Iterator[Statistics]:
        return read_minutes(
            store, start_s, end_s, Converter(model.extras, model.calibrations, model.judgements)
        )

    columns = ("<f4", len(QUANTITIES) + len(model.extras))
    digests = model.judgements.digests(days.start, days.stop - 1, RUN_UP_S)
    kind = _Kind("minutes.cache", columns, model.extras, model.calibrations, read, digests)
    return _Days(store, kind).between(from_s, to_s, progress(days))


def minute_statistics(
    store: StoreReader, from_s: float, to_s: float, adds_bounds: bool = False, progress: Progress = iter
) -> Iterator[Statistics]:
    """The minutes that overlap the span. The columns are those of `exporting_converter`."""
    model, days = exporting_converter(store, adds_bounds), _days_of(store, from_s, to_s)
    width = (len(QUANTITIES) + len(model.extras)) * (1 + adds_bounds) + len(model.gauges)

    def read(start_s: float, end_s: float) -> Iterator[Table]:
        converter = Converter(model.extras, model.calibrations, model.judgements)
        converter.adds_bounds, converter.gauges = adds_bounds, model.gauges
        return (
            Table(m.times_s, m.flags, np.hstack(m[2:]))
            for m in read_minutes(store, start_s, end_s, converter)
        )

    name, digests = (
        "bounds" if adds_bounds else "export",
        model.judgements.digests(days.start, days.stop - 1, RUN_UP_S),
    )
    kind = _Kind(
        f"{name}.cache", ("<f8", 5 * width), [*model.extras, *model.gauges], model.calibrations, read, digests
    )
    for times_s, flags, values in _Days(store, kind).between(from_s, to_s, progress(days)):
        mean, least, most, deviation, counts = np.hsplit(values, 5)
        yield Statistics(times_s, flags, mean, least, most, deviation, counts.astype(np.int64))


def exporting_converter(store: StoreReader, adds_bounds: bool = False) -> Converter:
    """With every channel and gauge that the station has had."""
    converter = converter_for(store)
    converter.adds_bounds, converter.gauges = adds_bounds, gauge_columns(store.layouts())
    return converter


def audited_minutes(
    store: StoreReader,
    span_s: tuple[float, float],
    channels: Sequence[str],
    calibrations: Sequence[Calibration],
    progress: Progress = iter,
) -> Iterator[Table]:
    """As `unjudged_minutes` gives them."""
    read = partial(unjudged_minutes, store, channels=channels, calibrations=calibrations)
    kind = _Kind("audit.cache", ("<f8", 2 + 2 * len(channels)), channels, calibrations, read)
    return _Days(store, kind).between(*span_s, progress(_days_of(store, *span_s)))


def _days_of(store: StoreReader, from_s: float, to_s: float) -> range:
    if not (span_s := store.span_s()):
        return range(0)
    return range(int(max(from_s, span_s[0]) // _DAY_S), int(min(to_s - 1, span_s[1]) // _DAY_S) + 1)


class _Days:
    def __init__(self, store: StoreReader, kind: _Kind) -> None:
        self._store, self._kind, self._layouts = store, kind, store.layout_texts()
        self._revised_s = np.array(store.revised_since(0)[1])
        self._row = np.dtype([("time_s", "<i8"), ("flags", "<i8"), ("means", *kind.columns)])

    def between(self, from_s: float, to_s: float, days: Iterable[int]) -> Iterator[Table]:
        last_s = (self._store.span_s() or (0, 0))[1]
        with closing(DayCache(self._store.data_dir / self._kind.file_name)) as kept:
            for day in days:
                minutes = self._read(day, kept, is_over=(day + 1) * _DAY_S + RUN_UP_S <= last_s)
                if len(rows := minutes[(minutes["time_s"] + 60 > from_s) & (minutes["time_s"] < to_s)]):
                    yield Table(rows["time_s"], rows["flags"], rows["means"].astype(np.float64))

    def _read(self, day: int, kept: DayCache, is_over: bool) -> np.ndarray:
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
            [entry for entry in self._kind.calibrations if (entry.from_s or 0) < end_s],
            self._kind.channels,
            self._kind.digests.get(start_s // _DAY_S),
        )
        return sha256(_formulas() + msgspec.json.encode(grounds)).digest()

    def _has_a_gap_been_filled(self, times_s: np.ndarray, start_s: int, end_s: int) -> bool:
        ends_s, starts_s = np.append(start_s, times_s + 60), np.append(times_s, end_s)
        gaps_s = np.column_stack([ends_s, starts_s])[ends_s < starts_s].tolist()
        return any(self._store.first_rows(*gap_s) for gap_s in gaps_s)

    def _work_out(self, start_s: int, end_s: int) -> np.ndarray:
        pieces = [np.empty(0, self._row)]
        for rows in self._kind.read(start_s, end_s):
            pieces.append(piece := np.empty(len(rows.times_s), self._row))
            piece["time_s"], piece["flags"], piece["means"] = rows[:3]
        return np.concatenate(pieces)


@cache
def _formulas() -> bytes:
    """So that no upgrade is served an earlier release's values."""
    here = Path(__file__).parent
    folders = (here, here.with_name("sky"), Path(sensors.__file__).parent)
    return sha256(
        b"".join(p.read_bytes() for folder in folders for p in sorted(folder.rglob("*.py")))
    ).digest()
