"""Tells of alerts. The store is the queue; a small file says how far each destination has got."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from copy import deepcopy
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, Literal, NamedTuple

import msgspec

from tracker.config.settings import Config
from tracker.errors import InputError, StationError
from tracker.irradiance.minutes import minute_means
from tracker.irradiance.totals import daily_sums, midnight_s, zone_of_days
from tracker.network.destinations import Destination
from tracker.network.digest import Digest
from tracker.sky.times import parse_time
from tracker.store.sample_reader import ALL_TIME, StoreReader, open_store
from tracker.store.samples import QUANTITIES, measured
from tracker.store.small_file import SmallFile

FILE_NAME = "notify.json"
STOPPED = "The service has stopped, so nothing is measured. See `systemctl status suntrack`."
_MOST_UNSTORED, _LONGEST_BODY = 20, 4000

Event = tuple[float, str, str]  # time, kind, message
KeyedEvent = tuple[float, str, str, str | None]
Status = dict[str, Any]


class Reader(msgspec.Struct):
    """A destination has heard of the live store's first `count` events, the last of which was `last`."""

    count: int = 0
    last: Event | None = None
    digest: Digest = msgspec.field(default_factory=Digest)
    unstored: dict[str, float] = {}  # the starts of alerts that it heard of from the service, not the store
    summed_up: str = ""


class Progress(msgspec.Struct):
    version: Literal[1]
    readers: dict[str, Reader] = {}


_FILE = SmallFile(FILE_NAME, lambda: Progress(1))  # if it is lost, the past is told again as one message


class Outcome(NamedTuple):
    sent: int
    failures: list[str]


class Notifier:
    """`ask` gives the service's status, or None if it does not answer. That is told after `grace_s`."""

    def __init__(self, config: Config, ask: Callable[[], Status | None], grace_s: float = 0) -> None:
        self._config, self._data_dir, self._ask, self._grace_s = config, Path(config.data_dir), ask, grace_s
        self._name = " ".join(config.station.split())
        self._silent_since_s: float | None = None
        self._progress = _FILE.read(self._data_dir)

    def test(self, destinations: Sequence[Destination]) -> Outcome:
        failures = []
        for destination in destinations:
            try:
                destination.send(f"{self._name}: a test", "suntrack can reach you here.")
            except StationError as error:
                failures.append(str(error))
        return Outcome(len(destinations) - len(failures), failures)

    def notify(self, destinations: Sequence[Destination], now_s: float) -> Outcome:
        """The news for each destination, in as few messages as its service allows, and the day's summary."""
        kept = self._progress.readers
        readers = [deepcopy(kept.get(one.key) or kept.get(one.url_key) or Reader()) for one in destinations]
        last_sample_s = self._hear_store(readers, now_s)
        status = self._ask()  # after the store, so that no alert that is on can be missing from it
        self._silent_since_s = None if status else self._silent_since_s or now_s
        sent, failures = 0, []
        for destination, reader in zip(destinations, readers, strict=True):
            if status:
                self._hear_status(reader, status, now_s)
            elif last_sample_s and now_s >= (self._silent_since_s or now_s) + self._grace_s:
                reader.digest.start(None, STOPPED, last_sample_s, now_s)
            try:
                room = min(destination.longest_body, _LONGEST_BODY) - len(self._name) - 40
                while lines := reader.digest.take_news(now_s, self._when, room):
                    destination.send(*self._message(lines), is_bad_news=lines[0].startswith("Alert"))
                    sent += 1
                    self._keep(destination, reader)
                self._keep(destination, reader)
                if (today := self._summary_due(now_s)) and today != reader.summed_up:
                    destination.send(f"{self._name}: daily summary", self._summary(status, now_s))
                    sent += 1
                    self._keep(destination, msgspec.structs.replace(reader, summed_up=today))
            except StationError as error:
                failures.append(str(error))
        return Outcome(sent, failures)

    def _hear_store(self, readers: list[Reader], now_s: float) -> int | None:
        """Returns the time of its last sample. If it cannot be read, the rest must still be told."""
        with suppress(StationError), open_store(self._data_dir, salvages=False) as store:
            for reader in readers:
                self._hear_events(reader, store, now_s)
            return (store.span_s() or (0, 0))[1]
        with suppress(OSError):
            return int((self._data_dir / "samples.db").stat().st_mtime)
        return None

    def _hear_events(self, reader: Reader, store: StoreReader, now_s: float) -> None:
        def events_from(first: int) -> Iterator[KeyedEvent]:
            return ((row[0], *row[2:]) for row in store.files[-1].records("events", *ALL_TIME, first))

        events, heard = events_from(reader.count), reader.last
        is_same_store = not heard or next(events, ())[1:3] == heard[1:]
        if heard and not is_same_store:  # it was set aside, or restored
            with open_store(self._data_dir) as every:
                for event in every.each_event(heard[0] + 1e-6, ALL_TIME[1]):
                    self._hear(reader, event, now_s)
            events, reader.count, reader.last = events_from(0), 0, None
        for event in events:
            reader.count, reader.last = reader.count + 1, event[:3]
            if is_same_store:
                self._hear(reader, event, now_s)

    def _hear(self, reader: Reader, event: KeyedEvent, now_s: float) -> None:
        time_s, kind, message, key = event
        if kind == "cleared":
            reader.digest.end(key, message, time_s, now_s)
        elif kind == "alert" and abs(reader.unstored.get(key or message, 0) - time_s) <= 1:
            del reader.unstored[key or message]
        elif kind == "alert":
            reader.digest.start(key, message, time_s, now_s)

    def _hear_status(self, reader: Reader, status: Status, now_s: float) -> None:
        """For what a full or dying card keeps from the store, and for alerts that a restart has ended."""
        zone = self._config.site.zone
        for alert in status["alerts"]:
            if reader.digest.start(
                alert["key"], alert["message"], start_s := parse_time(alert["time"], zone), now_s
            ):
                reader.unstored = dict([*reader.unstored.items(), (alert["key"], start_s)][-_MOST_UNSTORED:])
        reader.digest.end_all_but(
            {alert["key"] for alert in status["alerts"]}, parse_time(status["time"], zone), now_s
        )

    def _keep(self, destination: Destination, reader: Reader) -> None:
        if reader != self._progress.readers.get(destination.key, Reader()):
            self._progress.readers[destination.key] = deepcopy(reader)
            try:
                _FILE.write(self._data_dir, self._progress)
            except OSError as error:
                raise StationError(
                    f"{FILE_NAME} cannot be saved ({error.strerror}), so a later run may repeat a message"
                ) from None

    def _message(self, lines: list[str]) -> tuple[str, str]:
        lasting = sum(line.startswith("Alert") for line in lines)
        counts = [f"{lasting} alert{'s' * (lasting > 1)}"] * bool(lasting)
        counts += [f"{len(lines) - lasting} over"] * (len(lines) > lasting)
        return f"{self._name}: {', '.join(counts)}", "\n".join(lines).replace("`", "")

    def _when(self, time_s: float) -> str:
        return f"{datetime.fromtimestamp(time_s, self._config.site.zone):%Y-%m-%d %H:%M %Z}"

    def _summary_due(self, now_s: float) -> str | None:
        now, hour = datetime.fromtimestamp(now_s, self._config.site.zone), self._config.notify.summary_hour
        return now.date().isoformat() if hour is not None and now.hour >= hour else None

    def _summary(self, status: Status | None, now_s: float) -> str:
        site = self._config.site.place
        zone = zone_of_days(site, self._config.site.zone)
        today = datetime.fromtimestamp(now_s, zone).date()
        yesterday, figures = today - timedelta(1), []
        with suppress(InputError), open_store(self._data_dir) as store:  # there may be no samples yet
            minutes = minute_means(store, midnight_s(yesterday, zone), midnight_s(today, zone))
            figures = [
                f"{name} {total:.2f} kWh/m² ({share:.0%} of daylight)"
                for day in daily_sums(minutes, site, zone)
                for name, total, share in zip(QUANTITIES, day.totals, day.coverage, strict=False)
                if total is not None and name in measured(self._config.sensors)
            ]
        lines = [f"The station is running: {status['state']}." if status else STOPPED]
        lines += ["{headline}. {why}".format(**status["verdict"])] if status and "verdict" in status else []
        lines.append(f"{yesterday}: {', '.join(figures) or 'no samples'}.")
        if status and status.get("pointing_error_deg"):
            lines.append(f"Pointing error: {status['pointing_error_deg']:.3f}° (95th percentile).")
        return "\n".join(
            lines + [f"Alert: {alert['message']}" for alert in status["alerts"]] if status else lines
        )
