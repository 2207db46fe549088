"""NREL's TMY2, in fixed columns."""

import re

from tracker.files.table import Request, Table, WholeText
from tracker.files.through_pvlib import local_seconds, table_of, with_pvlib
from tracker.files.zones import fixed_zone


def read(whole: WholeText, head: str, request: Request) -> Table | None:
    if not re.match(r" ?\d{5} .{22} .. +-?\d+ [ns] ", head):
        return None
    frame, facts = with_pvlib("TMY2", whole(), lambda iotools, path: iotools.read_tmy2(path))
    columns = {name.lower(): frame[name] for name in ("GHI", "DNI", "DHI")}
    columns |= {"temp_air": frame["DryBulb"] / 10, "wind_speed": frame["Wspd"] / 10}
    ends_s, place = local_seconds(frame) + 3600, (facts["latitude"], facts["longitude"])
    return table_of("TMY2", ends_s, columns, "end", fixed_zone(facts["TZ"]), request, place)
