"""Totals and coverage by the site's local days and months."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime, time, timedelta, timezone, tzinfo
from itertools import groupby
from typing import NamedTuple

import numpy as np

from tracker.arrays import Booleans, Floats, Integers
from tracker.irradiance.converter import Table
from tracker.irradiance.geometry import sun_vectors
from tracker.irradiance.intervals import WATT_MINUTES_PER_KWH, GapRule, Statistics
from tracker.irradiance.minutes import Progress, minute_means, minute_statistics
from tracker.sky import Site
from tracker.store.findings import Span
from tracker.store.periods import periods_of
from tracker.store.sample_reader import ALL_TIME, StoreReader
from tracker.store.samples import ANY_SUSPECT, HELD, QUANTITIES, Flag, flag_names, suspect_flag

_BITS = np.array([flag.value for flag in Flag])
_UTC_WILL_DO_WITHIN_DEG = 45


GAP_REASONS = {
    "the station was off": 0,
    "the mount was held by a command": HELD,
    "it was in shade": Flag.SHADED.value,
    "the tube was off the sun": Flag.OFF_SUN.value | Flag.SCANNING.value,
    "its values were judged false": ANY_SUSPECT,
    "the sensor gave no reading": -1,
}


class Sums(NamedTuple):
    """Of a day or longer. Under a polar night every minute stands in for daylight."""

    first: date
    kwh_per_m2: Floats
    covered_minutes: Integers
    daylight_minutes: int
    flagged_minutes: Integers  # of daylight, for each Flag
    hourly_means: Floats  # of a day alone: a row for each hour of the local clock
    missing_minutes: Integers  # of daylight: a row for each of GAP_REASONS

    @property
    def totals(self) -> list[float | None]:
        pairs = zip(self.kwh_per_m2.tolist(), self.covered_minutes, strict=True)
        return [total if covered else None for total, covered in pairs]

    @property
    def coverage(self) -> Floats:
        return self.covered_minutes / max(self.daylight_minutes, 1)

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


def daily_sums(minutes: Iterable[Table], site: Site, zone: tzinfo, span_s: Span = ALL_TIME) -> Iterator[Sums]:
    """Every day from the first minute's to the last one's, the empty ones too."""
    rule, day, held = GapRule(), None, None
    for times_s, flags, means in minutes:
        table = Table(times_s, flags, np.stack([means, rule.counted(times_s, means)], axis=1))
        held = table if held is None else held.joined(table)
        day = day or datetime.fromtimestamp(times_s[0], zone).date()
        while held.times_s[-1] >= (end_s := midnight_s(day + timedelta(1), zone)):
            cut = np.searchsorted(held.times_s, end_s)
            yield _day(day, held.rows(slice(cut)), site, zone, span_s)
            day, held = day + timedelta(1), held.rows(slice(cut, None))
    if day and held:
        yield _day(day, held, site, zone, span_s)


def sums_over(minutes: Iterable[Table], site: Site, zone: tzinfo, span_s: Span, width: int) -> Iterator[Sums]:
    """Every day of the span, with minutes or none. Daylight outside the span is not counted as missing."""
    known = {day.first: day for day in daily_sums(minutes, site, zone, span_s)}
    first, last = (datetime.fromtimestamp(time_s, zone).date() for time_s in (span_s[0], span_s[1] - 1))
    nothing = Table(np.empty(0, np.int64), np.empty(0, np.int64), np.empty((0, 2, width)))
    for day in (first + timedelta(n) for n in range((last - first).days + 1)):
        yield known.get(day) or _day(day, nothing, site, zone, span_s)


def monthly_sums(days: Iterable[Sums], site: Site, zone: tzinfo) -> Iterator[Sums]:
    """Coverage is of the whole month, however little of it the days reach."""
    for first, group in groupby(days, lambda day: day.first.replace(day=1)):
        known = {day.first: day for day in group}
        others = [d for n in range(31) if (d := first + timedelta(n)).month == first.month and d not in known]
        month = summed(list(known.values()))
        daylight = month.daylight_minutes + sum(int(daylight_of(day, site, zone).sum()) for day in others)
        yield month._replace(first=first, daylight_minutes=daylight)


def summed(days: Sequence[Sums]) -> Sums:
    return Sums(
        days[0].first,
        np.sum([day.kwh_per_m2 for day in days], axis=0),
        np.sum([day.covered_minutes for day in days], axis=0),
        sum(day.daylight_minutes for day in days),
        np.sum([day.flagged_minutes for day in days], axis=0),
        np.empty(0),
        np.sum([day.missing_minutes for day in days], axis=0),
    )


def export_totals(
    store: StoreReader,
    zone: tzinfo,
    span_s: tuple[float, float],
    by_month: bool,
    progress: Progress = iter,
    adds_bounds: bool = False,
) -> str:
    """As CSV. Extra channels come last, and are marked, so that none can take another column's name."""
    groups = (QUANTITIES, [f"channel_{name}" for name in store.extras()])
    main, extra = ([f"{name}_{kind}" for kind in ("kwh_per_m2", "coverage") for name in g] for g in groups)
    lines, count = [["date", *main, "flags", *extra]], len(QUANTITIES)
    width = count + len(groups[1])
    lines[0] += [f"{name}_u95_kwh_per_m2" for group in groups for name in group if adds_bounds]
    for stay in periods_of(store).stays():
        site, own_zone = stay.layout.site, zone_of_days(stay.layout.site, stay.zone(zone))
        own_s = (max(span_s[0], stay.from_s), min(span_s[1], stay.to_s))
        minutes = minute_means(store, *own_s, progress)
        if adds_bounds:
            minutes = (_with_bounds(rows, width) for rows in minute_statistics(store, *own_s, True, progress))
        days = daily_sums(minutes, site, own_zone)
        for row in monthly_sums(days, site, own_zone) if by_month else days:
            totals = ["" if total is None else f"{total:.4f}" for total in row.totals]
            shares, label = (
                [f"{share:.4f}" for share in row.coverage],
                str(row.first)[: 7 if by_month else 10],
            )
            lines.append([label, *totals[:count], *shares[:count], flag_names(row.flags)])
            lines[-1] += totals[count:width] + shares[count:width] + totals[width:]
    return "".join(",".join(line) + "\n" for line in lines)


def _with_bounds(minutes: Statistics, width: int) -> Table:
    """Errors of scale add up. A minute that is flagged, and so has no bound, may be wholly wrong."""
    means, bounds = minutes.mean[:, :width], minutes.mean[:, width : 2 * width]
    return Table(
        minutes.times_s, minutes.flags, np.hstack([means, np.where(np.isnan(bounds), np.abs(means), bounds)])
    )


def daylight_of(day: date, site: Site, zone: tzinfo) -> np.ndarray:
    """For each of its minutes."""
    middles_s = np.arange(midnight_s(day, zone), midnight_s(day + timedelta(1), zone), 60) + 30
    if not len(middles_s):  # a skipped date
        return np.ones(1, bool)
    heights = np.repeat(sun_vectors(site, middles_s[::20] + 600)[:, 2], 20)[: len(middles_s)]
    if (is_near := np.abs(heights) < 0.06).any():  # in ten minutes the sun moves by less than that
        heights[is_near] = sun_vectors(site, middles_s[is_near])[:, 2]
    is_up = heights > 0
    return is_up if is_up.any() else ~is_up


def _day(day: date, minutes: Table, site: Site, zone: tzinfo, span_s: Span) -> Sums:
    start_s, daylight = midnight_s(day, zone), daylight_of(day, site, zone)
    starts_s = start_s + 60 * np.arange(len(daylight))
    daylight &= (starts_s + 60 > span_s[0]) & (starts_s < span_s[1])
    which = (minutes.times_s - start_s) // 60
    means, counted, is_lit = minutes.values[:, 0], minutes.values[:, 1], daylight[which]
    is_known = ~np.isnan(means)
    hours = np.array([datetime.fromtimestamp(start_s + 3600 * n, zone).hour for n in range(27)])[which // 60]
    with np.errstate(invalid="ignore"):
        hourly = np.transpose(
            [
                np.bincount(hours[k], v[k], 24) / np.bincount(hours[k], None, 24)
                for v, k in zip(means.T, is_known.T, strict=True)
            ]
        )
    return Sums(
        day,
        np.nansum(counted, axis=0) / WATT_MINUTES_PER_KWH,
        is_known[is_lit].sum(axis=0),
        int(daylight.sum()),
        (minutes.flags[is_lit & (minutes.flags != 0), None] & _BITS != 0).sum(axis=0),
        hourly,
        _missing(~is_known[is_lit], minutes.flags[is_lit], int(daylight.sum())),
    )


def _missing(is_missing: Booleans, flags: Integers, daylight_minutes: int) -> Integers:
    counts = np.zeros((len(GAP_REASONS), is_missing.shape[1]), dtype=np.int64)
    counts[0] = daylight_minutes - len(flags)
    rows = is_missing.any(axis=1)
    is_missing, flags = is_missing[rows], flags[rows]
    for row, bits in enumerate(list(GAP_REASONS.values())[1:], 1) if len(flags) else ():
        is_so = is_missing & ((flags & bits != 0) | (bits < 0))[:, None]
        if not bits & ANY_SUSPECT:  # the rest tell of the beam alone
            is_so[:, 1:] = False
        elif bits > 0:
            own = [
                *(suspect_flag(name).value for name in QUANTITIES),
                *[Flag.CHANNEL_SUSPECT.value] * len(is_so.T),
            ]
            is_so &= flags[:, None] & np.array(own[: len(is_so.T)]) != 0
        counts[row], is_missing = is_so.sum(axis=0), is_missing & ~is_so
    return counts
