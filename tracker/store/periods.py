"""A period is one sensor in one place. Periods follow from the stored settings, and from the
owner's notes.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import tzinfo
from math import inf
from pathlib import Path
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import msgspec

from sensors.instrument import Sensor
from tracker.errors import StationError
from tracker.sky import Site
from tracker.store.notes import Note, read_notes
from tracker.store.sample_reader import StoreReader, open_store
from tracker.store.samples import Layout

_SAME_SITE_DEG = 0.02  # about 2 km: better coordinates are no move
_RENAMED_TO_MOVE_WITHIN_S = 2 * 86400
# These change how a sensor is read or corrected, and say nothing of which one it is.
_NO_PART_OF_IT = {
    *("thermometer", "temperature_coefficient_per_c", "silicon", "settle_s", "range_v", "bits", "instrument"),
    *("half_angle_deg", "slope_angle_deg", "time_constant_s", "baud", "parity", "port", "impedance_ohm"),
}
Change = tuple[float, Layout]  # from that time on


def is_same_site(one: Site, other: Site) -> bool:
    east_deg = (one.longitude - other.longitude + 180) % 360 - 180
    return max(abs(one.latitude - other.latitude), abs(east_deg)) <= _SAME_SITE_DEG


class Setup(msgspec.Struct, frozen=True):
    """What tells one sensor, in one place, from another."""

    site: Site
    settings: dict[str, Any]
    serial: str = ""

    def differences(self, other: "Setup") -> list[str]:
        """The settings' keys. A serial number that is only filled in, or left out, is none."""
        keys = [key for key, value in self.settings.items() if other.settings.get(key, value) != value]
        keys += ["site"] * (not is_same_site(self.site, other.site))
        return keys + ["serial"] * bool(self.serial and other.serial and self.serial != other.serial)


def setup_of(site: Site, sensor: Sensor) -> Setup:
    def telling(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: telling(inner) for key, inner in value.items() if key not in _NO_PART_OF_IT}
        return value

    settings = telling(msgspec.json.decode(msgspec.json.encode(sensor)))
    if "adc" in settings and (adc := getattr(sensor, "adc", None)):
        settings["adc"]["address"] = getattr(adc, "i2c_address", None)  # its default may have been spelt out
    return Setup(site, settings, sensor.instrument.serial if sensor.instrument else "")


class Period(NamedTuple):
    """The first is open toward the past, and the last toward the future.

    `changed` has the settings that began it. It is `replaced` if the owner, or a serial number, says so.
    """

    from_s: float
    to_s: float
    sensor: Sensor
    setups: tuple[Setup, ...]  # more than one where the owner has said that it is the same sensor
    changed: tuple[str, ...] = ()
    is_replaced: bool = False

    def suits(self, setup: Setup) -> bool:
        return any(not setup.differences(own) for own in self.setups)


class Stay(NamedTuple):
    """The station at one site. Its ends are whole minutes, and the layout is the last that it had there."""

    from_s: float
    to_s: float
    layout: Layout
    name: str

    def zone(self, present: tzinfo) -> tzinfo:
        return present if self.to_s == inf else ZoneInfo(self.layout.timezone or "UTC")


class Periods:
    def __init__(self, changes: Sequence[Change], notes: Sequence[Note] = ()) -> None:
        self._changes, self._notes = changes, notes

    def channels(self) -> list[str]:
        return list(dict.fromkeys(name for _, layout in self._changes for name in layout.sensors))

    def of(self, channel: str) -> list[Period]:
        periods: list[Period] = []
        vouched_s, before_s = [note.time_s for note in self._notes if note.same_sensor == channel], -inf
        for at_s, layout in self._changes:
            if not (sensor := layout.sensors.get(channel)):
                continue
            setup = setup_of(layout.site, sensor)
            if not periods:
                periods.append(Period(-inf, inf, sensor, (setup,)))
                continue
            last = periods.pop()
            changed = tuple(last.setups[-1].differences(setup))
            if not changed:
                setup = msgspec.structs.replace(
                    last.setups[-1], serial=setup.serial or last.setups[-1].serial
                )
                periods.append(last._replace(sensor=sensor, setups=(*last.setups[:-1], setup)))
                continue
            if any(before_s < time_s <= at_s for time_s in vouched_s):
                periods.append(last._replace(sensor=sensor, setups=(*last.setups, setup)))
            else:
                periods += [
                    last._replace(to_s=at_s),
                    Period(at_s, inf, sensor, (setup,), changed, "serial" in changed),
                ]
            before_s = at_s
        for note in self._notes:
            if note.replaced == channel:
                periods = [part for period in periods for part in _split(period, note.time_s)]
        return periods

    def stays(self) -> list[Stay]:
        """A plain rename carries the history along. One that was made for a move does not."""
        groups: list[list[Change]] = []
        for change in self._changes:
            if not groups or not is_same_site(groups[-1][0][1].site, change[1].site):
                groups.append([])
            groups[-1].append(change)
        stays: list[Stay] = []
        for index, group in enumerate(groups):
            to_s, next_name = inf, None
            if index + 1 < len(groups):
                to_s, next_name = groups[index + 1][0][0], groups[index + 1][0][1].station
            names = [
                layout.station
                for at_s, layout in group
                if layout.station != next_name or at_s < to_s - _RENAMED_TO_MOVE_WITHIN_S
            ]
            name = names[-1] if names else group[0][1].station
            from_s = stays[-1].to_s if stays else -inf
            stays.append(Stay(from_s, to_s // 60 * 60 if to_s < inf else inf, group[-1][1], name))
        return stays

    def changes_in_words(self) -> Iterator[tuple[float, str]]:
        """For the log. The owner's own notes are there already."""
        for (_, old), (at_s, new) in zip(self._changes, self._changes[1:], strict=False):
            if not is_same_site(old.site, new.site):
                yield at_s, f"The site changed from {_place(old.site)} to {_place(new.site)}."
            if old.station != new.station:
                yield at_s, f"The station was renamed from {old.station} to {new.station}."
            for name in dict.fromkeys([*old.sensors, *new.sensors]):
                if name not in old.sensors or name not in new.sensors:
                    yield at_s, f"The sensor {name} was {'added' if name in new.sensors else 'removed'}."
                elif keys := setup_of(new.site, old.sensors[name]).differences(
                    setup_of(new.site, new.sensors[name])
                ):
                    yield at_s, f"The settings of {name} changed: {', '.join(keys)}."


def periods_of(store: StoreReader) -> Periods:
    return Periods(store.layout_changes(), read_notes(store.data_dir))


def changes_in(data_dir: Path, configured: Layout | None = None, salvages: bool = False) -> list[Change]:
    """The `configured` layout, if given, begins after the last sample."""
    changes, last_s = list[Change](), -inf
    with suppress(StationError), open_store(data_dir, salvages) as store:
        changes, last_s = store.layout_changes(), (store.span_s(is_wary=True) or (0, -inf))[1]
    return [*(c for c in changes if c[0] <= last_s), (last_s + 1, configured)] if configured else changes


def periods_in(data_dir: Path, configured: Layout | None = None) -> Periods:
    return Periods(changes_in(data_dir, configured, salvages=True), read_notes(data_dir))


def _split(period: Period, at_s: float) -> list[Period]:
    if at_s == period.from_s:
        return [period._replace(is_replaced=True)]
    if not period.from_s < at_s < period.to_s:
        return [period]
    return [period._replace(to_s=at_s), period._replace(from_s=at_s, changed=(), is_replaced=True)]


def _place(site: Site) -> str:
    return f"{site.latitude:.3f}, {site.longitude:.3f}"
