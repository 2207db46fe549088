"""The University of Oregon's SRML archive: Pacific standard time, at the end of each interval."""

import csv
import re

import numpy as np

from tracker.files.formats.head import cells_of
from tracker.files.table import Request, Table, WholeText
from tracker.files.through_pvlib import local_seconds, table_of, with_pvlib
from tracker.files.zones import fixed_zone


def read(whole: WholeText, head: str, request: Request) -> Table | None:
    first = cells_of(head, 0)
    if not re.fullmatch(r"\d{5} \d{4}( \d{4} \d+)+ *", " ".join(first)):
        return None
    # A spreadsheet adds quotes and empty cells, and changes the separator and the decimal mark.
    rows = csv.reader(whole().splitlines(), delimiter=max("\t;,", key=head.partition("\n")[0].count))
    width = len(list(filter(None, first)))
    text = "\n".join("\t".join(row[:width]) for row in rows if "".join(row[:1]).isdigit()).replace(",", ".")
    frame = with_pvlib("SRML", text, lambda iotools, path: iotools.read_srml(path))
    columns = {name: frame[name] for name in frame.columns}
    for name in ("ghi", "dni", "dhi", "temp_air"):
        if found := [column for column in frame.columns if re.fullmatch(rf"{name}_\d", column)]:
            columns[name] = frame[found[0]]
    starts_s = local_seconds(frame)  # pvlib has moved each stamp there
    table = table_of("SRML", starts_s + np.median(np.diff(starts_s)), columns, "end", fixed_zone(-8), request)
    table.assumptions.append("the first of twin instruments is used")
    return table
