"""Sends minute statistics as line protocol. The store is the queue; a small file says how far it has got."""

import re
import time
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Literal

import msgspec

from tracker.errors import InputError, StationError
from tracker.irradiance.converter import Converter, converter_for
from tracker.irradiance.intervals import GapRule, Statistics
from tracker.irradiance.reader import RUN_UP_S, read_minutes
from tracker.network.time_series_client import Server
from tracker.sharing import open_shared, write_atomically
from tracker.store.findings import read_findings
from tracker.store.sample_reader import StoreReader, open_store
from tracker.store.samples import Flag, column_names

FILE_NAME, REJECTED_NAME = "upload.json", "upload-rejected.txt"
_BATCH_MINUTES, _MAX_REJECTED_BYTES = 1000, 10_000_000
_STOPPED_AFTER_S, _DAY_S = 120, 86400
TOTALLED = ("dni", "ghi", "dhi")


class Progress(msgspec.Struct):
    """Samples before `sent_until_s` are on the server, as the revisions and calibrations named left them.

    `digests` has, by UTC day, the judgements that they were sent under. `reached_s` is the furthest that
    `sent_until_s` has ever been, and `judged_s` the furthest that the audit has.
    """

    version: Literal[1]
    destination: list[str | None]
    sent_until_s: float = 0
    revision: int = 0
    calibrations: set[tuple[float, float]] = set()
    digests: dict[int, str] = {}
    reached_s: float = 0
    judged_s: float = 0


def lines_of(
    station: str,
    minutes: Statistics,
    extras: Sequence[str] = (),
    rule: GapRule | None = None,
    reached_s: float = 0,
) -> Iterator[tuple[int, str]]:
    """A mean plus its `_fill` is what the minute adds to a total, so that plain sums keep the gap rule.

    A minute before `reached_s` has been sent before, and says when each total's value was last withdrawn or
    upheld: of two counts for one moment, VictoriaMetrics may keep either.
    """
    now_s = int(time.time())
    fills = (rule or GapRule()).counted(minutes.times_s, minutes.mean) - minutes.mean
    tag, *names = (re.sub(r"([ ,=])", r"\\\1", text) for text in (station, *column_names(extras)))
    columns = (minutes.mean, minutes.minimum, minutes.maximum, minutes.deviation, minutes.counts, fills)
    for time_s, flags, *rows in zip(
        *(a.tolist() for a in (minutes.times_s, minutes.flags, *columns)), strict=True
    ):
        fields = [f"flags={flags}i,off_sun={flags & Flag.OFF_SUN.value}i"]
        for name, mean, low, high, deviation, count, fill in zip(names, *rows, strict=True):
            fields.append(f"{name}_count={count}i")
            if time_s + 60 <= reached_s and name in TOTALLED:
                fields.append(f"{name}_{'upheld' if count else 'withdrawn'}={now_s}i")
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
        self._warn, self._rejection, self._too_old, self._reached_s = warn, "", 0, 0.0

    def upload(self) -> int:
        """Returns how many minutes were sent."""
        sent, self._rejection, self._too_old = 0, "", 0
        with open_store(self._data_dir) as store:
            judged_s = read_findings(self._data_dir).judged_until_s or 0
            converter, (first_s, last_s) = converter_for(store), store.span_s() or (0, -1)
            progress = self._progress(store, converter)
            is_running = abs(time.time() - last_s) < _STOPPED_AFTER_S
            reach_s = max((layout.reach_s for layout in store.layouts()[-1:]), default=0)
            until_s = (last_s + 1 - reach_s) // 60 * 60 if is_running else last_s + 1
            digests = converter.judgements.digests(first_s // _DAY_S, last_s // _DAY_S, RUN_UP_S)
            progress.judged_s = max(progress.judged_s, judged_s)
            for day in sorted(digests.keys() | progress.digests.keys()):
                if judged_s < min((day + 1) * _DAY_S, progress.judged_s) and judged_s < last_s:
                    break  # findings are being made again, and what they withdrew must not come back
                if digests.get(day) != progress.digests.get(day):
                    again_s = (day * _DAY_S, min((day + 1) * _DAY_S, progress.sent_until_s))
                    for batch in self._batches(store, converter, *again_s):
                        self._send([line for _, line in batch])
                        sent += len(batch)
                    progress.digests.pop(day, None)
                    progress.digests |= {day: digests[day]} if day in digests else {}
                    if again_s[0] < again_s[1]:
                        self._save(progress)
            for batch in self._batches(store, converter, progress.sent_until_s, until_s):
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

    def _batches(
        self, store: StoreReader, model: Converter, from_s: float, until_s: float
    ) -> Iterator[list[tuple[int, str]]]:
        if from_s >= until_s:
            return
        batch: list[tuple[int, str]] = []
        converter, rule = Converter(model.extras, model.calibrations, model.judgements), GapRule()
        for minutes in read_minutes(
            store, from_s - RUN_UP_S, until_s, converter
        ):  # the rule needs a past too
            points = lines_of(self._station, minutes, model.extras, rule, self._reached_s)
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

    def _progress(self, store: StoreReader, converter: Converter) -> Progress:
        """Goes back to the earliest minute that has changed since it was sent."""
        settings = self._server.settings
        progress = Progress(1, [settings.url, settings.org, settings.database, self._station])
        try:
            saved = msgspec.json.decode((self._data_dir / FILE_NAME).read_bytes(), type=Progress)
            progress = saved if saved.destination == progress.destination else progress
        except (FileNotFoundError, msgspec.DecodeError):
            pass  # sending everything again is safe
        self._reached_s = progress.reached_s = max(progress.reached_s, progress.sent_until_s)
        revision, revised_s = store.revised_since(progress.revision)
        calibrations = {(entry.made_s, entry.from_s or 0) for entry in converter.calibrations}
        if changed_s := [*revised_s, *(from_s for _, from_s in calibrations ^ progress.calibrations)]:
            progress.sent_until_s = min(progress.sent_until_s, *changed_s)
        progress.revision, progress.calibrations = revision, calibrations
        return progress

    def _save(self, progress: Progress) -> None:
        write_atomically(self._data_dir / FILE_NAME, msgspec.json.encode(progress))
