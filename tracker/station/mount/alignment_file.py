"""`alignment.json` and `watch.json`, in every version that has been released."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from tracker.acquisition.monitor import Darkness
from tracker.acquisition.states import State
from tracker.acquisition.steering import Steering
from tracker.config.settings import SiteSettings
from tracker.control.memory import Memory
from tracker.errors import StationError
from tracker.mount.geometry import wrap_deg
from tracker.mount.outbox import StandingAlert
from tracker.mount.position_bound import Position, PositionBound, PositionTrust
from tracker.pointing.record import VERSION, AlignmentRecord, EarlierRecord, Evidence, Levels

FILE_NAME, WATCH_NAME = "alignment.json", "watch.json"
_SAME_SITE_DEG = 0.02


def empty_record(site: SiteSettings) -> AlignmentRecord:
    return AlignmentRecord(VERSION, site.latitude, site.longitude)


def read_record(data_dir: Path) -> AlignmentRecord | None:
    try:
        record = msgspec.json.decode(content := (data_dir / FILE_NAME).read_bytes(), type=AlignmentRecord)
        if record.version < VERSION:
            earlier = msgspec.json.decode(content, type=EarlierRecord)
            if record.version == 1:
                levels = Levels(polar=int(len(earlier.sightings) > 1), roughness=0)
                record.evidence = Evidence(earlier.sightings, levels=levels)
            if len(earlier.backlashes_deg) >= 3:
                hour_deg, declination_deg = np.median(earlier.backlashes_deg, axis=0).tolist()
                record.earlier_backlash_deg = (max(hour_deg, 0.0), max(declination_deg, 0.0))
            record.version = VERSION
    except FileNotFoundError:
        return None
    except (OSError, msgspec.DecodeError) as error:
        raise StationError(f"{FILE_NAME} cannot be read ({error})") from None
    return record


def stored_error_deg(data_dir: Path) -> float | None:
    with suppress(StationError):
        return (record := read_record(data_dir)) and record.tested_error_deg or None
    return None


class _FirstMemory(msgspec.Struct):
    """Version 1, as far as it is still of use."""

    version: int
    axes: tuple[PositionBound, PositionBound]
    seen_s: float | None = None
    dark_s: float = 0.0
    is_doubted: bool = False
    lost_s: float | None = None
    sun_time_s: float = 0.0
    gains: dict[str, float] = {}
    shade: dict[int, dict[int, int]] = {}
    alerts: dict[str, dict[str, Any]] = {}

    def upgraded(self) -> Memory:
        is_lost = self.lost_s is not None
        steering = Steering(
            State.LOST if is_lost else State.VERIFYING,
            is_proven=not (is_lost or self.is_doubted),
            has_false_light="false-light" in self.alerts,
            darkness=Darkness(self.dark_s),
            gains=self.gains,
            shade={
                (row, hour) for row, hours in self.shade.items() for hour, sure in hours.items() if sure > 1
            },
        )
        alerts = {
            key: StandingAlert(
                str(told["message"]),
                float(told["since_s"]),
                told.get("until_s") and told["until_s"] - (self.seen_s or told["since_s"]),
            )
            for key, told in self.alerts.items()
            if not key.startswith("sensor-")  # those are the audit's now
        }
        position = Position(PositionTrust.UNVERIFIED if is_lost else PositionTrust.TRUSTED, self.axes)
        return Memory(2, steering, position, alerts, self.sun_time_s)


def read_memory(data_dir: Path) -> Memory:
    """With no file, whatever alignment there is counts as good until the sun says otherwise."""
    try:
        tree = msgspec.json.decode((data_dir / WATCH_NAME).read_bytes(), type=dict)
        if tree.get("version") == 1:
            return msgspec.convert(tree, _FirstMemory, str_keys=True).upgraded()
        return msgspec.convert(tree, Memory)
    except FileNotFoundError:
        return Memory(steering=Steering(State.VERIFYING, is_proven=True))
    except (OSError, KeyError, TypeError, msgspec.DecodeError) as error:
        raise StationError(f"{WATCH_NAME} cannot be read ({error})") from None


def record_for_site(data_dir: Path, site: SiteSettings) -> AlignmentRecord:
    record = read_record(data_dir) or empty_record(site)
    if (
        max(abs(record.latitude - site.latitude), abs(wrap_deg(record.longitude - site.longitude)))
        > _SAME_SITE_DEG
    ):
        raise StationError(f"{FILE_NAME} was made at another site")
    record.latitude, record.longitude = site.latitude, site.longitude
    return record
