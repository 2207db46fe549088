"""NOAA's Climate Reference Network, every five minutes or hourly: UTC, at the end of each interval."""

import re
from collections import Counter
from datetime import UTC, datetime

import numpy as np

from tracker.errors import InputError
from tracker.files.table import Request, Table, WholeText
from tracker.files.through_pvlib import table_of

_COLUMNS = {23: (8, 10), 38: (9, 13)}  # by width: the air, and the sunlight, which its flag follows


def read(whole: WholeText, head: str, request: Request) -> Table | None:
    if not re.match(r"\d{5} \d{8} \d{4} \d{8} \d{4} ", head):
        return None
    rows = [line.split() for line in whole().splitlines() if line.strip()]
    width = Counter(map(len, rows)).most_common(1)[0][0]
    if width not in _COLUMNS:
        raise InputError(f"a USCRN row has 23 or 38 values, and these have {width}")
    complete, (temp_air, ghi) = [row for row in rows if len(row) == width], _COLUMNS[width]
    ends_s = np.array(
        [datetime.strptime(f"{row[1]}{row[2]}Z", "%Y%m%d%H%M%z").timestamp() for row in complete]
    )
    columns = {
        "ghi": [row[ghi] if row[ghi + 1] == "0" else "nan" for row in complete],
        "temp_air": [row[temp_air] for row in complete],
    }
    table = table_of(
        "USCRN", ends_s, columns, "end", UTC, request, (float(complete[0][7]), float(complete[0][6]))
    )
    table.damaged_rows = len(rows) - len(complete)
    return table
