"""Times as users type them and as files carry them."""

from datetime import UTC, datetime, timedelta, tzinfo

from tracker.errors import InputError

FIRST_YEAR, LAST_YEAR = 1900, 2200


def iso_utc(time_s: float) -> str:
    return datetime.fromtimestamp(round(time_s), UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def parse_time(text: str, zone: tzinfo) -> float:
    """POSIX seconds of an ISO 8601 time. One with no offset is in `zone`."""
    spelling = text.strip().upper().removesuffix(" UTC")
    if spelling != text.strip().upper():
        spelling += "Z"
    if spelling[10:11] in ("+", "-", "Z"):  # or the offset would be read as a time of day
        spelling = f"{spelling[:10]}T00:00{spelling[10:]}"
    end_of_day = spelling[10:16] in ("T24:00", " 24:00")
    try:
        moment = datetime.fromisoformat(spelling[:11] + "00" + spelling[13:] if end_of_day else spelling)
    except ValueError:
        raise InputError(f"{text!r} is not a time; write it like 2027-06-21T12:00:00Z") from None
    if not FIRST_YEAR <= moment.year <= LAST_YEAR:
        raise InputError(f"{text!r} is outside the years {FIRST_YEAR} to {LAST_YEAR}")
    moment += timedelta(days=end_of_day)
    return (moment if moment.tzinfo else moment.replace(tzinfo=zone)).timestamp()
