"""Totals and coverage by the site's local days and months."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime, time, timedelta, timezone, tzinfo
from itertools import groupby
from typing import NamedTuple

import numpy as np

from tracker.arrays import Floats, Integers
from tracker.irradiance.converter import Table
from tracker.irradiance.geometry import sun_vectors
from tracker.irradiance.intervals import WATT_MINUTES_PER_KWH, GapRule
from tracker.irradiance.minutes import Progress, minute_means
from tracker.sky import Site
from tracker.store.sample_reader import StoreReader
from tracker.store.samples import QUANTITIES, Flag, flag_names

_BITS = np.array([flag.value for flag in Flag])
_UTC_WILL_DO_WITHIN_DEG = 45


class Sums(NamedTuple):
    """Of a day or longer. Under a polar night every minute stands in for daylight."""

    first: date
    kwh_per_m2: Floats
    covered_minutes: Integers
    daylight_minutes: int
    flagged_minutes: Integers  # of daylight, for each Flag
    hourly_means: Floats  # of a day alone: a row for each hour of the local clock

    @property
    def totals(self) -> list[float | None]:
        pairs = zip(self.kwh_per_m2.tolist(), self.covered_minutes, strict=True)
        return [total if covered else None for total, covered in pairs]

    @property
    def coverage(self) -> Floats:
        return self.covered_minutes / self.daylight_minutes

    @property
    def flags(self) -> int:
        return int(_BITS[self.flagged_minutes > 0].sum())


def zone_of_days(site: Site, zone: tzinfo) -> tzinfo:
    """The site's own. But UTC is also the default, and far from Greenwich it splits the daylight."""
    if str(zone) == "UTC" and abs(site.longitude) > _UTC_WILL_DO_WITHIN_DEG:
        return timezone(timedelta(hours=round(site.longitude / 15)))
    return zone


def midnight_s(day: date, zone: tzinfo) -> int:
    return int(datetime.combine(day, time(), zone).timestamp())


def daily_sums(minutes: Iterable[Table], site: Site, zone: tzinfo) -> Iterator[Sums]:
    """Every day from the first minute's to the last one's, the empty ones too."""
    rule, day, held = GapRule(), None, None
    for times_s, flags, means in minutes:
        table = Table(times_s, flags, np.stack([means, rule.counted(times_s, means)], axis=1))
        held = table if held is None else held.joined(table)
        day = day or datetime.fromtimestamp(times_s[0], zone).date()
        while held.times_s[-1] >= (end_s := midnight_s(day + timedelta(1), zone)):
            cut = np.searchsorted(held.times_s, end_s)
            yield _day(day, held.rows(slice(cut)), site, zone)
            day, held = day + timedelta(1), held.rows(slice(cut, None))
    if day and held:
        yield _day(day, held, site, zone)


def monthly_sums(days: Iterable[Sums], site: Site, zone: tzinfo) -> Iterator[Sums]:
    """Coverage is of the whole month, however little of it the days reach."""
    for first, group in groupby(days, lambda day: day.first.replace(day=1)):
        known = {day.first: day for day in group}
        others = [d for n in range(31) if (d := first + timedelta(n)).month == first.month and d not in known]
        month = summed(list(known.values()))
        daylight = month.daylight_minutes + sum(int(_daylight(day, site, zone).sum()) for day in others)
        yield month._replace(first=first, daylight_minutes=daylight)


def summed(days: Sequence[Sums]) -> Sums:
    return Sums(
        days[0].first,
        np.sum([day.kwh_per_m2 for day in days], axis=0),
        np.sum([day.covered_minutes for day in days], axis=0),
        sum(day.daylight_minutes for day in days),
        np.sum([day.flagged_minutes for day in days], axis=0),
        np.empty(0),
    )


def export_totals(
    store: StoreReader, zone: tzinfo, span_s: tuple[float, float], by_month: bool, progress: Progress = iter
) -> str:
    """As CSV. Extra channels come last, and are marked, so that none can take another column's name."""
    groups = (QUANTITIES, [f"channel_{name}" for name in store.extras()])
    main, extra = ([f"{name}_{kind}" for kind in ("kwh_per_m2", "coverage") for name in g] for g in groups)
    lines, count = [["date", *main, "flags", *extra]], len(QUANTITIES)
    for site in [layout.site for layout in store.layouts()[-1:]]:
        zone = zone_of_days(site, zone)
        days = daily_sums(minute_means(store, *span_s, progress), site, zone)
        for row in monthly_sums(days, site, zone) if by_month else days:
            totals = ["" if total is None else f"{total:.4f}" for total in row.totals]
            shares, label = (
                [f"{share:.4f}" for share in row.coverage],
                str(row.first)[: 7 if by_month else 10],
            )
            lines.append([label, *totals[:count], *shares[:count], flag_names(row.flags)])
            lines[-1] += totals[count:] + shares[count:]
    return "".join(",".join(line) + "\n" for line in lines)


def _daylight(day: date, site: Site, zone: tzinfo) -> np.ndarray:
    """For each of its minutes."""
    middles_s = np.arange(midnight_s(day, zone), midnight_s(day + timedelta(1), zone), 60) + 30
    is_up = sun_vectors(site, middles_s)[:, 2] > 0 if len(middles_s) else np.ones(1, bool)  # a skipped date
    return is_up if is_up.any() else ~is_up


def _day(day: date, minutes: Table, site: Site, zone: tzinfo) -> Sums:
    start_s, daylight = midnight_s(day, zone), _daylight(day, site, zone)
    which = (minutes.times_s - start_s) // 60
    means, counted, is_lit = minutes.values[:, 0], minutes.values[:, 1], daylight[which]
    is_known = ~np.isnan(means)
    hours = np.array([datetime.fromtimestamp(start_s + 3600 * n, zone).hour for n in range(27)])[which // 60]
    in_hour = (hours == np.arange(24)[:, None]).astype(np.float64)
    with np.errstate(invalid="ignore"):
        hourly = in_hour @ np.nan_to_num(means) / (in_hour @ is_known)
    return Sums(
        day,
        np.nansum(counted, axis=0) / WATT_MINUTES_PER_KWH,
        is_known[is_lit].sum(axis=0),
        int(daylight.sum()),
        (minutes.flags[is_lit, None] & _BITS != 0).sum(axis=0),
        hourly,
    )
