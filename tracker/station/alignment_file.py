"""The alignment on disk."""

from pathlib import Path

import msgspec

from tracker.alignment.learnt import AlignmentRecord
from tracker.config.settings import SiteSettings
from tracker.errors import StationError
from tracker.mount.pointing import wrap_deg
from tracker.sharing import write_atomically

FILE_NAME = "alignment.json"
_SAME_SITE_DEG = 0.02


def empty_record(site: SiteSettings) -> AlignmentRecord:
    return AlignmentRecord(1, site.latitude, site.longitude)


def read_record(data_dir: Path) -> AlignmentRecord | None:
    try:
        return msgspec.json.decode((data_dir / FILE_NAME).read_bytes(), type=AlignmentRecord)
    except FileNotFoundError:
        return None
    except (OSError, msgspec.DecodeError) as error:
        raise StationError(f"{FILE_NAME} cannot be read ({error})") from None


def record_for_site(data_dir: Path, site: SiteSettings) -> AlignmentRecord:
    record = read_record(data_dir) or empty_record(site)
    if (
        max(abs(record.latitude - site.latitude), abs(wrap_deg(record.longitude - site.longitude)))
        > _SAME_SITE_DEG
    ):
        raise StationError(f"{FILE_NAME} was made at another site")
    record.latitude, record.longitude = site.latitude, site.longitude
    return record


def write_record(data_dir: Path, encoded: bytes) -> None:
    write_atomically(data_dir / FILE_NAME, encoded)
