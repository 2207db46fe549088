"""BSRN's station-to-archive format: UTC, at the start of each minute."""

import re
from datetime import UTC

from tracker.errors import InputError
from tracker.files.table import Request, Table, WholeText
from tracker.files.through_pvlib import local_seconds, table_of, with_pvlib


def read(whole: WholeText, head: str, request: Request) -> Table | None:
    if not re.match(r"\*[uc]0001", head):
        return None
    frame, facts = with_pvlib("BSRN", whole(), lambda iotools, path: iotools.read_bsrn(path))
    if frame.empty:
        raise InputError("this BSRN file has no record 0100, which holds the irradiance")
    return table_of(
        "BSRN", local_seconds(frame), frame, "start", UTC, request, (facts["latitude"], facts["longitude"])
    )
