"""NREL's NSRDB, and SAM's weather files. Two lines give the site and the zone; the rows are instants."""

from tracker.files.formats.head import cells_of
from tracker.files.headed_table import read_table
from tracker.files.table import Dialect, Request, Table
from tracker.files.zones import fixed_zone


def read(text: str, head: str, request: Request) -> Table | None:
    facts = dict(zip(cells_of(head, 0), cells_of(head, 1), strict=False))
    if not {"latitude", "longitude", "time zone"} <= facts.keys() or "year" not in cells_of(head, 2):
        return None
    zone, place = fixed_zone(float(facts["time zone"])), (float(facts["latitude"]), float(facts["longitude"]))
    label = "middle" if "minute" in cells_of(head, 2) else "start"
    return read_table(text, Dialect("NSRDB", zone, label, place), request)
