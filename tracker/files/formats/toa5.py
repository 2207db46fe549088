"""Campbell Scientific's TOA5. A logger stamps a record when it ends, by whatever clock it was set to."""

import re

from tracker.files.headed_table import read_table
from tracker.files.table import Dialect, Request, Table, WholeText


def read(whole: WholeText, head: str, request: Request) -> Table | None:
    if not re.search(r"(?m)^\W{0,2}toa5\b", head[:1000]):
        return None
    return read_table(whole(), Dialect("TOA5", label="end"), request)
