"""NOAA's SURFRAD and SOLRAD: UTC, at the end of each minute.

pvlib's readers go by column position and file name, which an edit breaks.
"""

import re
from datetime import UTC, datetime

import numpy as np

from tracker.files.table import Request, Table, WholeText
from tracker.files.through_pvlib import table_of

_SURFRAD_COLUMNS = {"ghi": 8, "dni": 12, "dhi": 14, "temp_air": 38, "wind_speed": 42}
_SOLRAD_COLUMNS = {"ghi": 8, "dni": 10, "dhi": 12}
_SURFRAD_WIDTH = 48


def read(whole: WholeText, head: str, request: Request) -> Table | None:
    if not re.match(r".*\n\s*(-?[\d.]+\s+){3}(m|-?\d+)\s+version\s+\d+\s*\n", head):
        return None
    (latitude, longitude, *_), *lines = (line.split() for line in whole().splitlines()[1:] if line.strip())
    rows = [row for row in lines if len(row) > 8 and row[0].isdigit()]
    is_surfrad = any(len(row) == _SURFRAD_WIDTH for row in rows)
    kind, wanted = ("SURFRAD", _SURFRAD_COLUMNS) if is_surfrad else ("SOLRAD", _SOLRAD_COLUMNS)
    ends_s = np.array(
        [
            datetime(int(row[0]), int(row[2]), int(row[3]), int(row[4]), int(row[5]), tzinfo=UTC).timestamp()
            for row in rows
        ]
    )
    # Each value is followed by a flag, in which 1 means bad.
    columns = {
        name: [row[i] if row[i + 1 : i + 2] not in ([], ["1"]) else "nan" for row in rows]
        for name, i in wanted.items()
    }
    place = (float(latitude), -abs(float(longitude)))  # all are in the west, and some files drop the sign
    return table_of(kind, ends_s, columns, "end", UTC, request, place)
