"""The alignment, and the watch's memory, on disk."""

from contextlib import suppress
from pathlib import Path

import msgspec

from tracker.alignment.memory import Memory
from tracker.alignment.record import VERSION, AlignmentRecord, Evidence, FirstRecord, Levels
from tracker.config.settings import SiteSettings
from tracker.errors import StationError
from tracker.mount.pointing import wrap_deg

FILE_NAME, WATCH_NAME = "alignment.json", "watch.json"
_SAME_SITE_DEG = 0.02


def empty_record(site: SiteSettings) -> AlignmentRecord:
    return AlignmentRecord(VERSION, site.latitude, site.longitude)


def read_record(data_dir: Path) -> AlignmentRecord | None:
    try:
        record = msgspec.json.decode(content := (data_dir / FILE_NAME).read_bytes(), type=AlignmentRecord)
        if record.version == 1:
            sightings = msgspec.json.decode(content, type=FirstRecord).sightings
            record.version, record.evidence = (
                VERSION,
                Evidence(sightings, levels=Levels(stance=int(len(sightings) > 1), roughness=0)),
            )
    except FileNotFoundError:
        return None
    except (OSError, msgspec.DecodeError) as error:
        raise StationError(f"{FILE_NAME} cannot be read ({error})") from None
    return record


def stored_error_deg(data_dir: Path) -> float | None:
    with suppress(StationError):
        return (record := read_record(data_dir)) and record.tested_error_deg or None
    return None


def read_memory(data_dir: Path) -> Memory:
    try:
        return msgspec.json.decode((data_dir / WATCH_NAME).read_bytes(), type=Memory)
    except FileNotFoundError:
        return Memory(1)
    except (OSError, msgspec.DecodeError) as error:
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
