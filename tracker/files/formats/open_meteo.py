"""Open-Meteo's CSV: means over the hour before, at one offset. `direct_radiation` is on the horizontal."""

import re

from tracker.files.formats.head import cells_of
from tracker.files.headed_table import read_table
from tracker.files.table import Dialect, Request, Table, WholeText
from tracker.files.zones import fixed_zone


def read(whole: WholeText, head: str, request: Request) -> Table | None:
    names = [name.replace(" ", "_") for name in cells_of(head, 0)]
    facts = dict(zip(names, cells_of(head, 1), strict=False))
    if not {"latitude", "longitude", "utc_offset_seconds"} <= facts.keys():
        return None
    zone = fixed_zone(float(facts["utc_offset_seconds"]) / 3600)
    sunlight = [name for name in cells_of(head, 2) if re.search("radiation|irradiance", name)]
    label = (
        "middle"
        if all("_instant" in name for name in sunlight)
        else "start"
        if "_sum" in "".join(sunlight)
        else "end"
    )
    place = (float(facts["latitude"]), float(facts["longitude"]))
    return read_table(
        whole(), Dialect("Open-Meteo", zone, label, place, {"temp_air": "temperature_2m"}), request
    )
