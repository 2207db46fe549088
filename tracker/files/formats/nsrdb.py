"""NREL's NSRDB, and SAM's weather files. Two lines give the site and the zone; the rows are instants."""

from tracker.files.formats.head import cells_of
from tracker.files.headed_table import read_table
from tracker.files.table import Dialect, Request, Table, WholeText
from tracker.files.zones import fixed_zone

_FACTS = (("latitude", "lat"), ("longitude", "lon", "long", "lng"), ("time zone", "timezone", "tz"))
_SHORT_HEADINGS = {"ghi": "gh", "dni": "dn", "dhi": "df", "poa_global": "pa", "temp_air": "tdry"}


def read(whole: WholeText, head: str, request: Request) -> Table | None:
    facts, headings = dict(zip(cells_of(head, 0), cells_of(head, 1), strict=False)), set(cells_of(head, 2))
    latitude, longitude, hours = (next((facts[n] for n in names if n in facts), "") for names in _FACTS)
    if not (latitude and longitude and hours and headings & {"year", "yr"}):
        return None
    label = "middle" if headings & {"minute", "min"} else "start"
    place = (float(latitude), float(longitude))
    return read_table(
        whole(), Dialect("NSRDB", fixed_zone(float(hours)), label, place, _SHORT_HEADINGS), request
    )
