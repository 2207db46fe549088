"""Copernicus CAMS radiation: Wh/m² over periods that are written as start/end."""

from datetime import UTC

from tracker.errors import InputError
from tracker.files.formats.head import place_in
from tracker.files.headed_table import read_table
from tracker.files.table import Dialect, Request, Table, WholeText


def read(whole: WholeText, head: str, request: Request) -> Table | None:
    if "observation period" not in head or "cams" not in head:
        return None
    if "time reference: true solar" in head:
        raise InputError("its times are true solar time; download it again in universal time")
    dialect = Dialect(
        "CAMS",
        UTC,
        "start",
        place_in(head),
        {"dni": "bni"},
        "Wh/m2",
        stamp=lambda period: period.partition("/")[0],
    )
    return read_table(whole(), dialect, request)
