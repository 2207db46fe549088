"""NREL's MIDC, raw or processed. The time's heading is its zone, and it marks the end of a minute."""

import re

from tracker.files.headed_table import read_table
from tracker.files.table import Dialect, Request, Table
from tracker.files.zones import ZONE_HOURS


def read(text: str, head: str, request: Request) -> Table | None:
    zones = "|".join(ZONE_HOURS)
    if not re.search(rf'(?m)^[^\n]{{0,20}}(date[^,;\t\n]*|doy"?)\s*[,;\t|]\s*"?({zones})"?\s*[,;\t|]', head):
        return None
    return read_table(text, Dialect("MIDC", label="end", has_unnamed_columns=True), request)
