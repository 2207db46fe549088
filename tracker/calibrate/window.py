"""Which days a calibration fits: never those of two sensors, or two sites."""

from typing import NamedTuple

from tracker.calibrate.comparison import FEWEST_DAYS
from tracker.sky.times import iso_utc
from tracker.store.periods import Period


class Window(NamedTuple):
    from_s: float
    to_s: float
    period: Period | None
    notes: list[str]


def window_of(periods: list[Period], from_s: float, to_s: float) -> Window:
    """The part of the span that lies in the latest period with enough days of it, or else with most."""

    def shared_s(period: Period) -> float:
        return min(to_s, period.to_s) - max(from_s, period.from_s)

    if not (met := [period for period in periods if shared_s(period) > 0]):
        return Window(from_s, to_s, None, [])
    period = max(met, key=lambda period: (min(shared_s(period), FEWEST_DAYS * 86400), period.from_s))
    ends = [f"from {iso_utc(period.from_s)}"] * (period is not met[0]) if period.from_s > from_s else []
    ends += [f"until {iso_utc(period.to_s)}"] if period is not met[-1] else []
    note = (
        f"The sensor or its site changed during the comparison, so only the days {' and '.join(ends)} are "
        "fitted."
    )
    return Window(max(from_s, period.from_s), min(to_s, period.to_s), period, [note] * bool(ends))
