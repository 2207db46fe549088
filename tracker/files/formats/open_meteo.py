"""Open-Meteo's CSV: means over the hour before, at one offset. `direct_radiation` is on the horizontal."""

import re

from tracker.files.formats.head import cells_of
from tracker.files.headed_table import read_table
from tracker.files.table import Dialect, Request, Table, WholeText, conditions_in
from tracker.files.zones import fixed_zone


def read(whole: WholeText, head: str, request: Request) -> Table | None:
    names = [name.replace(" ", "_") for name in cells_of(head, 0)]
    place_number = dict(conditions_in(request.options)).get("location_id", "")
    row = 1 + int(place_number) if place_number.isdecimal() and len(place_number) < 3 else 1
    facts = dict(zip(names, cells_of(head, row), strict=False))
    if not {"latitude", "longitude", "utc_offset_seconds"} <= facts.keys():
        return None
    zone = fixed_zone(float(facts["utc_offset_seconds"]) / 3600)
    headings = re.findall(r"(?m)^\W?(?:location_id\W+)?time\b.*(?:radiation|irradiance).*", head)
    sunlight = re.findall(r"\w*(?:radiation|irradiance)\w*", headings[-1]) if headings else []
    label = (
        "middle"
        if sunlight and all("_instant" in name for name in sunlight)
        else "start"
        if "_sum" in "".join(sunlight)
        else "end"
    )
    place = (float(facts["latitude"]), float(facts["longitude"]))
    text = whole()
    if len(headings) > 1:  # the first is the `current` block's
        text = text[head.index(headings[-1]) :]
    return read_table(
        text, Dialect("Open-Meteo", zone, label, place, {"temp_air": "temperature_2m"}), request
    )
