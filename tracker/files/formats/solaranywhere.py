"""SolarAnywhere's CSV. Line 1 has the site, its standard time, and which part of a period a stamp marks."""

import re
from datetime import UTC

from tracker.files.formats.head import cells_of
from tracker.files.headed_table import read_table
from tracker.files.table import Dialect, Request, Table, WholeText
from tracker.files.zones import fixed_zone


def read(whole: WholeText, head: str, request: Request) -> Table | None:
    site = cells_of(head, 0)
    if len(site) < 7 or "observationtime" not in "".join(cells_of(head, 1)):
        return None
    zone = UTC if "gmt" in cells_of(head, 1)[0] else fixed_zone(float(site[3]))
    label = (
        "middle"
        if "middle of period" in head
        else "start"
        if re.search("(start|beginning) of period", head)
        else "end"
    )
    dialect = Dialect(
        "SolarAnywhere",
        zone,
        label,
        (float(site[4]), float(site[5])),
        {"temp_air": "ambienttemperature"},
        date_order="mdy",
    )
    return read_table(whole(), dialect, request)
