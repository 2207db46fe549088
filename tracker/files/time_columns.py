"""The time columns of other people's files."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta, timezone, tzinfo

from tracker.errors import InputError
from tracker.sky.times import FIRST_YEAR, LAST_YEAR

ZONE_HOURS = {
    **{"utc": 0, "gmt": 0, "est": -5, "cst": -6, "mst": -7, "pst": -8, "akst": -9, "hst": -10},
    **{"edt": -4, "cdt": -5, "mdt": -6, "pdt": -7, "cet": 1, "cest": 2, "eet": 2, "eest": 3},
    **{"sast": 2, "jst": 9, "awst": 8, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13},
}
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_STAMP = re.compile(
    r"(?P<date>.+?)(?:[t\s,_]+(?P<h>\d{1,2}):(?P<m>\d\d)(?::(?P<s>\d\d(?:[.,]\d+)?))?"
    r"\s*(?P<half>[ap]m)?\s*(?P<zone>z|[a-z]{3,4}|(?:utc|gmt)?[-+]\d\d?(?::?\d\d)?)?)?"
)


def zone_named(text: str) -> tzinfo | None:
    """The zone in a heading such as `MST`, `Time(utc)` or `Time(+01:00)`."""
    if offset := re.search(r"(?:^|[\s(\[]|utc|gmt)([-+])(\d\d?)(?::?(\d\d))?\b", text):
        if int(offset[2]) > 14:
            return None
        minutes = int(offset[2]) * 60 + int(offset[3] or 0)
        return timezone(timedelta(minutes=-minutes if offset[1] == "-" else minutes))
    for word in re.findall(r"[a-z]+", text):
        if word in ZONE_HOURS or word == "z":
            return timezone(timedelta(hours=ZONE_HOURS.get(word, 0)))
    return None


def parse_stamps(stamps: Sequence[str], zone: tzinfo, order: str | None) -> list[float]:
    """POSIX seconds. `order` is "dmy", "mdy", or None to let the dates themselves decide."""
    if all(re.fullmatch(r"\d{9,10}(\.\d*)?", stamp) for stamp in stamps):
        return [float(stamp) for stamp in stamps]
    if all(re.fullmatch(r"[2-7]\d{4}([.,]\d*)?", stamp) for stamp in stamps):  # a spreadsheet's days
        seconds = (round(float(stamp.replace(",", ".")) * 86400) for stamp in stamps)
        stamps = [(datetime(1899, 12, 30) + timedelta(seconds=second)).isoformat() for second in seconds]
    matches = [_STAMP.fullmatch(stamp.lower()) if len(stamp) < 60 else None for stamp in stamps]
    dates = list(dict.fromkeys(match["date"] for match in matches if match))
    midnights = _midnights(dates, order)
    times_s: list[float] = []
    for stamp, match in zip(stamps, matches, strict=True):
        own_zone = zone_named(match["zone"]) if match and match["zone"] else zone
        if not match or own_zone is None:
            raise InputError(f"{stamp[:60]!r} is not a time; write it like 2027-06-21T12:00:00Z")
        hour, minute = int(match["h"] or 0), int(match["m"] or 0)
        second = float((match["s"] or "0").replace(",", "."))
        if match["half"]:
            hour = hour % 12 + 12 * (match["half"] == "pm")
        if (hour, minute) > (24, 0) or minute > 59 or second >= 61:
            raise InputError(f"{stamp!r} is not a time of day")
        moment = midnights[match["date"]] + timedelta(hours=hour, minutes=minute, seconds=second)
        time_s = moment.replace(tzinfo=own_zone).timestamp()
        if times_s and time_s <= times_s[-1]:  # the hour that summer time's end repeats
            time_s = max(time_s, moment.replace(tzinfo=own_zone, fold=1).timestamp())
        times_s.append(time_s)
    return times_s


def _midnights(dates: list[str], order: str | None) -> dict[str, datetime]:
    readings, problem = [], ""
    for candidate in [order] if order else ["dmy", "mdy"]:
        try:
            readings.append({text: _date(text, candidate) for text in dates})
        except ValueError as error:
            problem = str(error)
    if not readings:
        raise InputError(f"{problem}; write dates like 2027-06-21")
    if readings[0] == readings[-1]:
        return readings[0]
    readings.sort(key=_span)
    if _span(readings[0]) * 5 < _span(readings[1]):  # days in a row, not one day of each month
        return readings[0]
    raise InputError(f"the date {dates[0]!r} could be day-first or month-first; write it like 2027-06-21")


def _date(text: str, order: str) -> datetime:
    parts = re.findall(r"\d+|[a-z]+", text)
    try:
        if len(parts) == 1 and len(text) == 8:
            parts = [text[:4], text[4:6], text[6:]]
        if len(parts) == 2 and len(parts[0]) == 4 and len(parts[1]) == 3:  # year and day of the year
            return datetime(int(parts[0]), 1, 1) + timedelta(days=int(parts[1]) - 1)
        if names := [part for part in parts if part[:3] in _MONTHS]:
            first, second = (part for part in parts if part.isdigit())
            day, year = (second, first) if len(first) == 4 else (first, second)
            month = str(_MONTHS.index(names[0][:3]) + 1)
        elif len(parts[0]) == 4:
            year, month, day = parts
        else:
            day, month, year = parts
            if order == "mdy" and "." not in text:  # nobody writes the month first with dots
                day, month = month, day
        century = 0 if len(year) > 2 else 2000 if int(year) < 70 else 1900
        if not FIRST_YEAR <= int(year) + century <= LAST_YEAR:
            raise ValueError
        return datetime(int(year) + century, int(month), int(day))
    except (ValueError, IndexError, OverflowError):
        raise ValueError(f"{text!r} is not a date") from None


def _span(days: dict[str, datetime]) -> timedelta:
    return max(days.values()) - min(days.values())
