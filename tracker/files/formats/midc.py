"""NREL's MIDC, raw or processed. The time's heading is its zone, and it marks the end of a minute."""

import re
from itertools import pairwise

from tracker.files.formats.head import cells_of
from tracker.files.headed_table import read_table
from tracker.files.table import Dialect, Request, Table, WholeText
from tracker.files.zones import ZONE_HOURS


def read(whole: WholeText, head: str, request: Request) -> Table | None:
    headings = cells_of(head.replace("|", ","), 0)
    neighbours = (*pairwise(headings), *pairwise(reversed(headings)))
    if not any(re.match(r"\W*(date|doy$)", day) and time in ZONE_HOURS for day, time in neighbours):
        return None
    return read_table(whole(), Dialect("MIDC", label="end", has_unnamed_columns=True), request)
