"""BSRN's data as PANGAEA serves it: UTC, at the start of each minute."""

import re
from datetime import UTC

from tracker.files.formats.head import place_in
from tracker.files.headed_table import read_table
from tracker.files.table import Dialect, Request, Table, WholeText


def read(whole: WholeText, head: str, request: Request) -> Table | None:
    if not re.match(r"\W?/\* data description", head) or "*/" not in (text := whole()):
        return None
    headings = {"ghi": "swd", "dni": "dir", "dhi": "dif", "temp_air": "t2"}
    return read_table(
        text[text.index("*/") + 2 :], Dialect("PANGAEA", UTC, "start", place_in(head), headings), request
    )
