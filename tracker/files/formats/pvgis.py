"""The JRC's PVGIS as CSV: instants in UTC. A typical year says how long after its stamps they are."""

import re
from datetime import UTC

from tracker.errors import InputError
from tracker.files.formats.head import number_after, place_in
from tracker.files.headed_table import read_table
from tracker.files.table import Dialect, Request, Table


def read(text: str, head: str, request: Request) -> Table | None:
    if not re.search(r"(?m)^\d{8}:\d{4}[,;\t]", head):
        return None
    if "gb(i)" in head and ",g(i)" not in head:
        raise InputError(
            "it has only the parts of the light on a plane; download it without radiation components"
        )
    headings = {"ghi": "g(h)", "dni": "gb(n)", "dhi": "gd(h)", "temp_air": "t2m", "wind_speed": "ws10m"}
    headings["ghi" if re.search(r"slope: 0 deg", head) else "poa_global"] = "g(i)"
    shift_s = 3600 * (number_after("irradiance time offset", head) or 0)
    dialect = Dialect(
        "PVGIS", UTC, "middle", place_in(head), headings, stamp=_with_colon, shift_s=round(shift_s)
    )
    return read_table(text, dialect, request)


def _with_colon(stamp: str) -> str:
    return f"{stamp[:8]} {stamp[9:11]}:{stamp[11:]}" if stamp[8:9] == ":" else ""
