"""NREL's TMY3, and SolarAnywhere's copy. Line 1 has the site and its standard time; stamps end an hour."""

import re

from tracker.files.formats.head import cells_of
from tracker.files.headed_table import read_table
from tracker.files.table import Dialect, Request, Table, WholeText
from tracker.files.zones import fixed_zone, standard_time_of

_HEADINGS = {"date (mm/dd/yyyy)", "time (hh:mm)", "ghi (w/m^2)"}


def read(whole: WholeText, head: str, request: Request) -> Table | None:
    site = cells_of(head, 0)
    is_number = [bool(re.fullmatch(r"-?\d+(\.\d*)?(e[+-]?\d+)?", cell)) for cell in site[3:6]]
    if len(site) >= 7 and is_number[0] and "".join(cells_of(head, 1)[:1]).startswith("date"):
        zone, place = fixed_zone(float(site[3])), (float(site[4]), float(site[5])) if all(is_number) else None
        if not (place or set(cells_of(head, 1)) >= _HEADINGS):
            return None
    elif set(site) >= _HEADINGS:  # its first line is lost
        zone, place = standard_time_of(request.site_zone), None
    else:
        return None
    headings = {"temp_air": "dry-bulb", "wind_speed": "wspd"}
    return read_table(whole(), Dialect("TMY3", zone, "end", place, headings, missing=(-9900,)), request)
