"""NREL's TMY3, and SolarAnywhere's copy. Line 1 has the site and its standard time; stamps end an hour."""

import re

from tracker.files.formats.head import cells_of
from tracker.files.headed_table import read_table
from tracker.files.table import Dialect, Request, Table
from tracker.files.zones import fixed_zone


def read(text: str, head: str, request: Request) -> Table | None:
    site = cells_of(head, 0)
    if len(site) < 7 or not all(re.fullmatch(r"-?\d+(\.\d*)?", cell) for cell in site[3:6]):
        return None
    if not "".join(cells_of(head, 1)[:1]).startswith("date"):
        return None
    zone, place = fixed_zone(float(site[3])), (float(site[4]), float(site[5]))
    headings = {"temp_air": "dry-bulb", "wind_speed": "wspd"}
    return read_table(text, Dialect("TMY3", zone, "end", place, headings, missing=(-9900,)), request)
