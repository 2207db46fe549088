"""Solargis's CSV. Its comments give the zone, the label and each column's unit."""

import re

from tracker.files.formats.head import place_in, with_year
from tracker.files.headed_table import read_table
from tracker.files.table import Dialect, Request, Table, WholeText


def read(whole: WholeText, head: str, request: Request) -> Table | None:
    if not re.search(r"(?m)^#.*time reference", head) or not re.search(r"(?m)^\W?(date|day)\W+time", head):
        return None
    text = whole()
    if typical := re.search(r"(?mi)^day(?=([;,\t])time)", text[: len(head)]):  # it has days of no year
        text = text[: typical.start()] + with_year(f"doy{text[typical.end() :]}", typical[1], 2001)
    unit = re.search(r"(?m)^#\s*(?:ghi|dni|gti|dif) - [^\[\n]*\[([^\]\n]*)\]", head)
    dialect = Dialect(
        "Solargis",
        place=place_in(head),
        unit=unit[1] if unit else None,
        date_order="dmy",
        missing=(-9,),
        usual_label="middle",
    )
    return read_table(text, dialect, request)
