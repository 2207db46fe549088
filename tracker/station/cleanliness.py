"""Each night, sums up the day's clear spells, and says which sensor to clean. It never corrects for dirt."""

import os
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

import msgspec

from tracker.alignment.cross_check import flag_of
from tracker.config.settings import QUANTITY_OF
from tracker.errors import StationError
from tracker.irradiance import dirt
from tracker.irradiance.clear_spells import clear_day
from tracker.mount.moves import Doubt
from tracker.sky.sun import SECONDS_PER_DEGREE
from tracker.station.alerts import Alerts
from tracker.station.platform import Platform
from tracker.store import notes
from tracker.store.sample_reader import open_store
from tracker.store.samples import Flag, Layout

_DAY_S, _CATCHES_UP_DAYS, _DAYS_KEPT = 86400, 3, 800


class Cleanliness:
    def __init__(
        self,
        layout: Layout,
        data_dir: Path,
        platform: Platform,
        alerts: Alerts,
        on_doubt: Callable[[Doubt], None],
    ) -> None:
        self._layout, self._data_dir, self._platform = layout, data_dir, platform
        self._alerts, self._on_doubt = alerts, on_doubt
        self._notes_path = str(data_dir / notes.FILE_NAME)
        self._history = dirt.read_history(data_dir)
        self._asked_for: tuple[float, int] | None = None
        self.flags = self._flags()
        for name, found in self._history.dirty.items():
            alerts.restore(f"dirt-{name}", found.since_s, _complaint(name, found))

    def each_minute(self, time_s: float) -> None:
        shift_s, noted_ns = self._layout.site.longitude * SECONDS_PER_DEGREE, 0
        if os.access(self._notes_path, os.F_OK):
            with suppress(OSError):
                noted_ns = os.stat(self._notes_path).st_mtime_ns
        midnight_s = (time_s + shift_s) // _DAY_S * _DAY_S - shift_s
        if self._asked_for != (midnight_s, noted_ns):
            self._asked_for = (midnight_s, noted_ns)
            self._platform.think(partial(self._judge, midnight_s))

    def _judge(self, midnight_s: float) -> None:
        history, cleaned_s = self._history, 0.0
        with suppress(StationError):
            cleaned_s = max(
                (note.time_s for note in notes.read_notes(self._data_dir) if note.is_cleaning), default=0.0
            )
        with suppress(StationError), open_store(self._data_dir, salvages=False) as store:
            for days_ago in range(_CATCHES_UP_DAYS, 0, -1):
                noon_s = midnight_s - (days_ago - 0.5) * _DAY_S
                from_s = cleaned_s if cleaned_s < noon_s else 0.0
                if noon_s > history.judged_until_s and (
                    day := clear_day(store, self._layout, noon_s, from_s)
                ):
                    history.days = [*history.days, day][-_DAYS_KEPT:]
            history.judged_until_s = midnight_s
        days = [day for day in history.days if day.noon_s > cleaned_s]
        for name in QUANTITY_OF:
            known = history.dirty.pop(name, None)
            self._tell(
                name, known, dirt.dirt_on(name, days, known if known and known.since_s > cleaned_s else None)
            )
        self.flags = self._flags()
        with suppress(OSError):  # the store's own alert tells of a bad disk
            self._platform.write_file(self._data_dir / dirt.FILE_NAME, msgspec.json.encode(history))

    def _tell(self, name: str, known: dirt.Dirt | None, found: dirt.Dirt | None) -> None:
        if found and not known and any(alert["key"] == f"sensor-{name}" for alert in self._alerts.active()):
            return
        if found:
            self._history.dirty[name] = found
            if not known:
                self._on_doubt(Doubt(found.since_s, flag_of(name)))
        self._alerts.set(f"dirt-{name}", found and _complaint(name, found))

    def _flags(self) -> int:
        return sum(Flag[flag_of(name).upper()].value for name in self._history.dirty)


def _complaint(name: str, found: dirt.Dirt) -> str:
    sensor = "beam sensor's window" if name == "beam" else f"{name} cell"
    return (
        f"Clean the {sensor}: dirt or drift has taken about {found.loss:.0%} of its signal, and its samples "
        "are flagged. Then run `suntrack note cleaned --cleaned`."
    )
