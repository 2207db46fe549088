"""PVsyst's standard weather format, which data vendors also use. Its comments give the site and zone."""

import re

from tracker.files.formats.head import number_after, place_in, with_year
from tracker.files.headed_table import read_table
from tracker.files.table import Dialect, Request, Table, WholeText
from tracker.files.zones import fixed_zone, standard_time_of


def read(whole: WholeText, head: str, request: Request) -> Table | None:
    if not re.match(r'"?# ?(meteo|weather data|tmy) (sub-?)?hourly data', head):
        return None
    text = whole()
    if top := re.search(r"(?m)^month(?=([;,\t])day)", head):  # the year is then a comment's
        text = with_year(text[top.start() :], top[1], number_after("#year", head) or 1990)
    hours = number_after("#time zone", head)
    zone = standard_time_of(request.site_zone) if hours is None else fixed_zone(hours)
    if said := re.search(r"#time reference\W+(?:ut|gmt)c?\b ?([-+]\d+(?:\.\d+)?)?", head):
        zone = fixed_zone(float(said[1] or 0))
    is_mid_hour = re.search(r"(?m)^#time step\W+hour", head) and re.search(r"(?m)^(\d+\W){4}30\W", head)
    dialect = Dialect(
        "PVsyst weather",
        zone,
        "middle" if is_mid_hour and "minute" in head else "start",
        place_in(head),
        {"poa_global": "gpi", "wind_speed": "windvel"},
        shift_s=3600 * (number_after("#hour shift", head) or 0)
        + 60 * (number_after("#time shift", head) or 0),
    )
    return read_table(text, dialect, request)
