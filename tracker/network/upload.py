"""Sends minute statistics as line protocol. The store is the queue; a small file says how far it has got."""

import re
import time
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Literal

import msgspec

from tracker.errors import InputError, StationError
from tracker.irradiance.calibrations import in_force
from tracker.irradiance.converter import converter_for
from tracker.irradiance.intervals import RUN_UP_S, GapRule, Statistics, irradiance_for_means, statistics
from tracker.network.time_series_client import Server
from tracker.sharing import open_shared, write_atomically
from tracker.store.sample_reader import StoreReader, open_store
from tracker.store.samples import Flag, column_names

FILE_NAME, REJECTED_NAME = "upload.json", "upload-rejected.txt"
_BATCH_MINUTES, _MAX_REJECTED_BYTES = 1000, 10_000_000
_STOPPED_AFTER_S = 120
TOTALLED = ("dni", "ghi", "dhi")


class Progress(msgspec.Struct):
    """Samples before `sent_until_s` are on the server, as the revisions and calibrations named left them."""

    version: Literal[1]
    destination: list[str | None]
    sent_until_s: float = 0
    revision: int = 0
    calibrations: set[tuple[float, float]] = set()


def lines_of(
    station: str, minutes: Statistics, extras: Sequence[str] = (), rule: GapRule | None = None
) -> Iterator[tuple[int, str]]:
    """A mean plus its `_fill` is what the minute adds to a total, so that plain sums keep the gap rule."""
    fills = (rule or GapRule()).counted(minutes.times_s, minutes.mean) - minutes.mean
    tag, *names = (re.sub(r"([ ,=])", r"\\\1", text) for text in (station, *column_names(extras)))
    columns = (minutes.mean, minutes.minimum, minutes.maximum, minutes.deviation, minutes.counts, fills)
    for time_s, flags, *rows in zip(
        *(a.tolist() for a in (minutes.times_s, minutes.flags, *columns)), strict=True
    ):
        fields = [f"flags={flags}i,off_sun={flags & Flag.OFF_SUN.value}i"]
        for name, mean, low, high, deviation, count, fill in zip(names, *rows, strict=True):
            fields.append(f"{name}_count={count}i")
            if count:
                fields.append(
                    f"{name}={mean:.2f},{name}_min={low:.2f},{name}_max={high:.2f},{name}_std={deviation:.2f}"
                    + f",{name}_fill={fill:.2f}" * (name in TOTALLED)
                )
        yield time_s, f"irradiance,station={tag} {','.join(fields)} {time_s}"


def _is_too_old(status: int, reply: str) -> bool:
    return status in (400, 422, 500) and bool(re.search("(beyond|outside) retention", reply, re.IGNORECASE))


class Uploader:
    def __init__(
        self, data_dir: Path, station: str, server: Server, warn: Callable[[str], None] = print
    ) -> None:
        if "\\" in station:
            raise InputError(
                "station: servers disagree on what a backslash means, so choose a name without one"
            )
        self._data_dir, self._station, self._server = data_dir, station, server
        self._warn, self._rejection, self._too_old = warn, "", 0

    def upload(self) -> int:
        """Returns how many minutes were sent."""
        sent, self._rejection, self._too_old = 0, "", 0
        with open_store(self._data_dir) as store:
            progress, last_s = self._progress(store), (store.span_s() or (0, -1))[1]
            is_running = abs(time.time() - last_s) < _STOPPED_AFTER_S
            reach_s = max((layout.reach_s for layout in store.layouts()[-1:]), default=0)
            until_s = (last_s + 1 - reach_s) // 60 * 60 if is_running else last_s + 1
            for batch in self._batches(store, progress.sent_until_s, until_s):
                self._send([line for _, line in batch])
                progress.sent_until_s, sent = min(batch[-1][0] + 60, until_s), sent + len(batch)
                self._save(progress)
        for loss in store.losses:
            self._warn(f"Warning: {loss}")
        if self._too_old:
            self._warn(
                f"Warning: {self._too_old} minutes are older than the server keeps, and stay only here. To "
                f"send them, lengthen its retention and delete {FILE_NAME}."
            )
        if self._rejection:
            raise StationError(
                f"the server rejected some minutes ({self._rejection}); they are in {REJECTED_NAME}"
            )
        return sent - self._too_old

    def _batches(self, store: StoreReader, from_s: float, until_s: int) -> Iterator[list[tuple[int, str]]]:
        if from_s >= until_s:
            return
        batch: list[tuple[int, str]] = []
        blocks, extras, rule = store.blocks(from_s // 60 * 60 - RUN_UP_S, until_s), store.extras(), GapRule()
        for minutes in statistics(irradiance_for_means(blocks, converter_for(store, extras)), 60):
            points = lines_of(self._station, minutes, extras, rule)
            batch += [point for point in points if point[0] + 60 > from_s]
            while len(batch) >= _BATCH_MINUTES:
                yield batch[:_BATCH_MINUTES]
                batch = batch[_BATCH_MINUTES:]
        if batch:
            yield batch

    def _send(self, lines: list[str]) -> None:
        status, reply = self._server.write(lines)
        if status == 413 and len(lines) > 1:
            self._send(lines[: len(lines) // 2])
            self._send(lines[len(lines) // 2 :])
        elif _is_too_old(status, reply):
            self._too_old += (count := self._count_too_old(lines))
            if rest := lines[count:]:
                self._send(rest)
        elif status in (400, 422) and self._set_aside(lines):
            self._rejection = reply or str(status)
        elif status != 204:
            raise self._server.refusal(status, reply)

    def _count_too_old(self, lines: list[str]) -> int:
        """They are in order of time. Servers differ on whether they keep the rest of such a batch."""

        def is_kept(line: str) -> bool:
            status, reply = self._server.write([line])
            if status not in (204, 400, 422) and not _is_too_old(status, reply):
                raise self._server.refusal(status, reply)
            return not _is_too_old(status, reply)

        return bisect_left(lines, True, lo=1, key=is_kept) if is_kept(lines[-1]) else len(lines)

    def _set_aside(self, lines: list[str]) -> bool:
        """Past a bound it stops, since a server that rejects that much will reject everything."""
        with open(self._data_dir / REJECTED_NAME, "a", encoding="utf-8", opener=open_shared) as file:
            return file.tell() < _MAX_REJECTED_BYTES and file.write("\n".join(lines) + "\n") > 0

    def _progress(self, store: StoreReader) -> Progress:
        """Goes back to the earliest minute that has changed since it was sent."""
        settings = self._server.settings
        progress = Progress(1, [settings.url, settings.org, settings.database, self._station])
        try:
            saved = msgspec.json.decode((self._data_dir / FILE_NAME).read_bytes(), type=Progress)
            progress = saved if saved.destination == progress.destination else progress
        except (FileNotFoundError, msgspec.DecodeError):
            pass  # sending everything again is safe
        revision, revised_s = store.revised_since(progress.revision)
        calibrations = {(entry.made_s, entry.from_s or 0) for entry in in_force(self._data_dir)}
        if changed_s := [*revised_s, *(from_s for _, from_s in calibrations ^ progress.calibrations)]:
            progress.sent_until_s = min(progress.sent_until_s, *changed_s)
        progress.revision, progress.calibrations = revision, calibrations
        return progress

    def _save(self, progress: Progress) -> None:
        write_atomically(self._data_dir / FILE_NAME, msgspec.json.encode(progress))
