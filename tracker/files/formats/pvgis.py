"""The JRC's PVGIS as CSV: instants in UTC. A typical year says how long after its stamps they are."""

import re
from datetime import UTC

from tracker.files.formats.head import number_after, place_in
from tracker.files.headed_table import read_table
from tracker.files.table import Dialect, Request, Table, WholeText
from tracker.files.through_pvlib import local_seconds, table_of, with_pvlib


def read(whole: WholeText, head: str, request: Request) -> Table | None:
    if not re.search(r'(?m)^"?\d{8}:\d{4}"?[,;\t]', head):
        return None
    plane = "ghi" if "slope: 0 deg" in head else "poa_global"
    if "gb(i)" in head and not re.search(r"\bg\(i\)", head):
        return _from_components(whole(), plane, place_in(head), request)
    headings = {"ghi": "g(h)", "dni": "gb(n)", "dhi": "gd(h)", "temp_air": "t2m", "wind_speed": "ws10m"}
    headings[plane] = "g(i)"
    shift_s = 3600 * (number_after("irradiance time offset", head) or 0)
    dialect = Dialect(
        "PVGIS", UTC, "middle", place_in(head), headings, stamp=_with_colon, shift_s=round(shift_s)
    )
    return read_table(whole(), dialect, request)


def _from_components(text: str, plane: str, place: tuple[float, float] | None, request: Request) -> Table:
    frame, _ = with_pvlib("PVGIS", text, lambda iotools, path: iotools.read_pvgis_hourly(path, "csv"))
    frame[plane] = frame.poa_direct + frame.poa_sky_diffuse + frame.poa_ground_diffuse
    table = table_of("PVGIS", local_seconds(frame), frame, "middle", UTC, request, place)
    table.assumptions.append(f"{plane} is the sum of its direct, diffuse and reflected parts")
    return table


def _with_colon(stamp: str) -> str:
    return f"{stamp[:8]} {stamp[9:11]}:{stamp[11:]}" if stamp[8:9] == ":" else ""
