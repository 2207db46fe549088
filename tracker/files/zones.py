"""Time zones as files name them, and local times in them."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from tracker.arrays import Floats, runs
from tracker.config import spelling

ZONE_HOURS = {
    **{"utc": 0, "gmt": 0, "est": -5, "cst": -6, "mst": -7, "pst": -8, "akst": -9, "hst": -10},
    **{"edt": -4, "cdt": -5, "mdt": -6, "pdt": -7, "cet": 1, "cest": 2, "eet": 2, "eest": 3},
    **{"sast": 2, "jst": 9, "awst": 8, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13},
}
_CITY = r"\b(?:africa|america|antarctica|asia|atlantic|australia|europe|indian|pacific)/[a-z_/-]+"


def zone_named(text: str) -> tzinfo | None:
    """The zone in a heading such as `MST`, `Time(utc)` or `Time(+01:00)`."""
    with suppress(ValueError):
        if city := re.search(_CITY, text):
            return ZoneInfo(spelling.timezone(city[0]))
    text = re.sub(r"(utc|gmt)\s*([-+])\s*", r"\1\2", text)
    if offset := re.search(r"(?:^|[\s(\[]|utc|gmt)([-+])(\d\d?)(?::?(\d\d))?\b", text):
        if int(offset[2]) > 14:
            return None
        minutes = int(offset[2]) * 60 + int(offset[3] or 0)
        return timezone(timedelta(minutes=-minutes if offset[1] == "-" else minutes))
    for word in re.findall(r"[a-z]+", text):
        if word in ZONE_HOURS or word == "z":
            return timezone(timedelta(hours=ZONE_HOURS.get(word, 0)))
    return None


def zone_in_comments(text: str) -> tzinfo | None:
    """Only where they speak of the rows' times, and not of when the file was made."""
    said = re.search(
        r"(?:time ?zone|\btz\b|time reference|(?:times|timestamps?|time "
        r"stamps?)\b[^\n]{0,12}\b(?:in|are)|\bdates\b[^\n]{0,60}\bin)\W{0,4}([^\n]{1,40})",
        text,
    )
    if said and (
        hours := re.match(
            r"([-+]?\d\d?(\.\d+)?)\s*([,;]|$)", text[said.start(1) - 1 : said.end()].lstrip(" :=,;\t")
        )
    ):
        return fixed_zone(float(hours[1])) if abs(float(hours[1])) <= 14 else None
    return zone_named(text[said.start(1) - 1 : said.end()].lstrip(":=,;\t")) if said else None


def fixed_zone(hours: float) -> tzinfo:
    return timezone(timedelta(hours=hours))


def standard_time_of(zone: tzinfo, year: int = 2025) -> tzinfo:
    return timezone(
        min(datetime(year, month, 15, tzinfo=zone).utcoffset() or timedelta() for month in (1, 7))
    )


def in_utc(local_s: Floats, zone: tzinfo) -> tuple[Floats, tzinfo]:
    """Also gives the zone that was used: rows that run through a change of the clocks never made it."""
    if (offset := zone.utcoffset(None)) is not None or np.isnan(local_s).all():
        return local_s - (offset or timedelta()).total_seconds(), zone
    first, second = _offsets_s(np.nan_to_num(local_s, nan=np.nanmin(local_s)), zone)
    twice, steps_s = np.flatnonzero(second < first), np.diff(local_s)
    order = -1 if (steps_s < 0).sum() > (steps_s > 0).sum() else 1
    times_s, repeats = local_s - first, False
    for row in twice[::order].tolist():  # the hour that summer time's end repeats
        if 0 <= row - order < len(times_s) and times_s[row] <= times_s[row - order]:
            times_s[row], repeats = local_s[row] - second[row], True
    skipped = (second > first) & (local_s % 3600 > 0 if np.nanmedian(np.abs(steps_s)) < 3600 else True)
    runs_through = len(twice) and not repeats and twice[0] > 0 and twice[-1] < len(local_s) - 1
    if skipped.any() or (runs_through and np.nanmedian(np.abs(steps_s)) < 3600):
        standard = standard_time_of(zone, datetime.fromtimestamp(np.nanmax(local_s), UTC).year)
        return in_utc(local_s, standard)
    return times_s, zone


def _offsets_s(local_s: Floats, zone: tzinfo) -> tuple[Floats, Floats]:
    """At the first and at the second passing of each time. Only days near a change are looked at closely."""

    def at(times_s: Floats, fold: int) -> Floats:
        distinct_s, which = np.unique(times_s, return_inverse=True)
        moments = (datetime(1970, 1, 1, tzinfo=zone) + timedelta(seconds=s) for s in distinct_s.tolist())
        offsets = (moment.replace(fold=fold).utcoffset() or timedelta() for moment in moments)
        return np.array([offset.total_seconds() for offset in offsets])[which]

    days_s, which = runs(np.floor(local_s / 86400) * 86400)
    before_s = at(days_s - 86400, 0)
    is_near = (before_s != at(days_s + 2 * 86400, 0))[which]
    first, second = before_s[which], before_s[which]
    first[is_near], second[is_near] = (at(local_s[is_near] // 900 * 900, fold) for fold in (0, 1))
    return first, second
