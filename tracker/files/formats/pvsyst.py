"""PVsyst's hourly output: the site's standard time, at the start of each hour."""

import re

from tracker.files.headed_table import read_table
from tracker.files.table import Dialect, Request, Table, WholeText
from tracker.files.zones import standard_time_of


def read(whole: WholeText, head: str, request: Request) -> Table | None:
    if not re.match(r"\W{0,3}pvsyst", head):
        return None
    order = "mdy" if re.search(r"to 12/31/|to \d\d/(1[3-9]|[23]\d)/", head) else "dmy"
    headings = {"ghi": "globhor", "dhi": "diffhor", "poa_global": "globinc", "wind_speed": "windvel"}
    return read_table(
        whole(),
        Dialect("PVsyst", standard_time_of(request.site_zone), "start", None, headings, date_order=order),
        request,
    )
