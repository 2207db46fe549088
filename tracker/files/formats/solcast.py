"""Solcast's CSV: means in W/m², each stamped with the end of its period, or with both ends."""

from datetime import UTC

from tracker.files.formats.head import cells_of
from tracker.files.headed_table import read_table
from tracker.files.table import Dialect, Request, Table, WholeText


def read(whole: WholeText, head: str, request: Request) -> Table | None:
    headings = cells_of(head, 0)
    if not {"period_end", "periodend"} & set(headings) or "period" not in headings:
        return None
    return read_table(
        whole(),
        Dialect("Solcast", UTC, headings={"poa_global": "gtifixedtilt", "wind_speed": "windspeed10m"}),
        request,
    )
