"""The record at a glance: for the page and the report alike."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import datetime, timedelta, tzinfo
from typing import Any

import numpy as np

from tracker.arrays import Floats
from tracker.errors import StationError
from tracker.irradiance import dirt, logbook
from tracker.irradiance.converter import Table
from tracker.irradiance.judgements import standing_findings
from tracker.irradiance.totals import Sums, daily_sums, midnight_s, monthly_sums, summed, zone_of_days
from tracker.pointing.record import AlignmentPoint
from tracker.station.alignment_file import read_record
from tracker.store.findings import read_findings, within
from tracker.store.notes import read_notes
from tracker.store.owner_flags import read_owner_spans
from tracker.store.sample_reader import StoreReader
from tracker.store.samples import QUANTITIES, Flag, measured
from tracker.web import charts

YEAR_S = 365 * 86400
LABELS = {"dni": "Beam (DNI)", "ghi": "Global (GHI)", "dhi": "Diffuse (DHI)", "poa_global": "Plane of array"}
_COLOURS = ("#c24e00", "#0063a0", "#00795a", "#7a4a9e")
_SENSOR_COLOURS = {"beam": _COLOURS[0], "global": _COLOURS[1], "poa": _COLOURS[3]}
_MOST_EVENTS, _MOST_DAYS_LISTED, _FEWEST_DAYS_PICTURED = 200, 31, 3

Along = Callable[[float], float]  # from a time to its share of the way across


def columns_of(store: StoreReader) -> dict[int, str]:
    """The labels of the converter's columns that this station has had."""
    given = measured({name for layout in store.layouts() for name in layout.sensors})
    labels = {index: LABELS[name] for index, name in enumerate(QUANTITIES) if name in given}
    return labels | {index: f"Channel {name}" for index, name in enumerate(store.extras(), len(QUANTITIES))}


def describe_history(store: StoreReader, zone: tzinfo, minutes: Iterable[Table]) -> dict[str, Any] | None:
    site, columns = store.layouts()[-1].site, columns_of(store)
    zone = zone_of_days(site, zone)
    if not (days := list(daily_sums(minutes, site, zone))):
        return None
    while len(days) > 1 and not days[-1].covered_minutes.any():  # its sun has yet to rise
        days.pop()
    from_s, to_s = midnight_s(days[0].first, zone), midnight_s(days[-1].first + timedelta(1), zone)
    ticks, whole = _date_ticks(days), summed(days)

    def along(time_s: float) -> float:
        return (time_s - from_s) / (to_s - from_s)

    def row(label: str, sums: Sums) -> tuple[str, list[tuple[float | None, float]]]:
        return label, [(sums.totals[index], float(sums.coverage[index])) for index in columns]

    tables = {"Month": [row(f"{month.first:%Y-%m}", month) for month in monthly_sums(days, site, zone)]}
    if len(days) <= _MOST_DAYS_LISTED:
        tables["Day"] = [row(str(day.first), day) for day in days]
    cleanings = [
        along(n.time_s) for n in read_notes(store.data_dir) if n.is_cleaning and from_s <= n.time_s < to_s
    ]
    pictures = [*_quantity_charts(days, columns, ticks), *_coverage_and_flags(days, columns, ticks)]
    upkeep = [*_pointing(store, ticks, along), *_dirt(store, ticks, along, cleanings)]
    return {
        "period": f"{days[0].first} to {days[-1].first}, by the days of {zone}",
        "labels": list(columns.values()),
        "tables": tables,
        "charts": pictures + upkeep if len(days) >= _FEWEST_DAYS_PICTURED else [],
        "flags": [
            (str(flag.name).lower(), count, count / whole.daylight_minutes)
            for flag, count in zip(Flag, whole.flagged_minutes.tolist(), strict=True)
            if count
        ],
    }


def describe_log(store: StoreReader, zone: tzinfo, from_s: float, to_s: float) -> dict[str, Any]:
    """Newest first. What people wrote is never left out."""

    def when(time_s: float) -> str:
        return f"{datetime.fromtimestamp(time_s, zone):%Y-%m-%d %H:%M}"

    events = store.events(from_s, to_s)
    notes = [
        (entry.note.time_s, "cleaning" if entry.note.is_cleaning else "owner", str(entry))
        for entry in logbook.entries(store.data_dir, from_s, to_s)
    ]
    notes += [
        (
            span.from_s,
            "owner",
            f"{span.quantity} is {span.described()['verdict']} until {when(span.to_s)}: {span.why}",
        )
        for span in read_owner_spans(store.data_dir)
        if span.from_s < to_s and span.to_s > from_s
    ]
    rows = sorted([*events[-_MOST_EVENTS:], *notes], key=lambda row: row[0])[::-1]
    findings = [found for found in standing_findings(store.data_dir) if within(found.spans_s, from_s, to_s)]
    judged_s = read_findings(store.data_dir).judged_until_s
    return {
        "rows": [(when(row[0]), *row[1:]) for row in rows],
        "left_out": max(0, len(events) - _MOST_EVENTS),
        "findings": [
            (when(found.spans_s[0][0]), None if found.is_open else when(found.spans_s[-1][1]), found)
            for found in sorted(
                findings, key=lambda found: (found.is_open, found.spans_s[-1][1]), reverse=True
            )
        ],
        "judged_until": judged_s and when(judged_s),
    }


def _date_ticks(days: Sequence[Sums]) -> charts.Ticks:
    """No more than fit across a phone."""
    dates = [day.first for day in days]
    if len(days) <= 92:
        chosen = range(0, len(days), -(-len(days) // 5))
        return [((n + 0.5) / len(days), f"{dates[n].day} {dates[n]:%b}") for n in chosen]
    every = next(months for months in (1, 2, 3, 6, 12, 24, 120, 1200) if len(days) <= 190 * months)
    return [
        (n / len(days), f"{day:%Y}" if day.month == 1 else f"{day:%b}")
        for n, day in enumerate(dates)
        if day.day == 1 and (12 * day.year + day.month - 1) % every == 0
    ]


def _quantity_charts(
    days: Sequence[Sums], columns: Mapping[int, str], ticks: charts.Ticks
) -> list[charts.Chart]:
    hours, found = [(hour / 24, f"{hour}h") for hour in range(0, 25, 6)], []
    totals = np.array([day.totals for day in days], dtype=np.float64)
    for index, label in columns.items():
        means = np.array([day.hourly_means[:, index] for day in days]).T
        top, colour = 100 * (np.nanmax(np.append(means, 0)) // 100 + 1), _COLOURS[index % len(_COLOURS)]
        found.append(charts.picture(f"{label}, hour by hour", ticks, hours, means, top, "W/m²"))
        found.append(charts.bars(f"{label}, kWh/m² a day", ticks, {label: (totals[:, index], colour)}))
    return found


def _coverage_and_flags(
    days: Sequence[Sums], columns: Mapping[int, str], ticks: charts.Ticks
) -> list[charts.Chart]:
    coverage = np.array([day.coverage[list(columns)] for day in days]) * 100
    flagged = np.array([day.flagged_minutes / day.daylight_minutes for day in days]) * 100
    flags = {f: column for f, column in zip(Flag, flagged.T, strict=True) if column.any()}
    found = []
    if columns:
        series = {
            "Any quantity": (coverage.max(axis=1), "#9fb4c2"),
            "Every one": (coverage.min(axis=1), "#2f4b5e"),
        }
        found.append(charts.bars("Coverage, % of daylight", ticks, series))
    if flags:
        rows = [(1 - (n + 0.5) / len(flags), str(n + 1)) for n in range(len(flags))]
        values = np.array(list(flags.values()))[::-1]
        chart = charts.picture(
            "Flags, in the order of the table below",
            ticks,
            rows,
            values,
            np.ceil(values.max()),
            "% of daylight",
        )
        found.append(chart._replace(height_rem=max(2.5, 1.2 * len(flags)), legend=chart.legend[:1]))
    return found


def _points(pairs: Iterable[tuple[float, float]]) -> Floats:
    return np.array([pair for pair in pairs if 0 <= pair[0] <= 1], dtype=np.float64).reshape(-1, 2)


def _pointing(store: StoreReader, ticks: charts.Ticks, along: Along) -> list[charts.Chart]:
    alignment_points: Sequence[AlignmentPoint] = ()
    with suppress(StationError):  # the report and `doctor` say why
        alignment_points = record.evidence.points if (record := read_record(store.data_dir)) else ()
    misses = [
        (along(s.time_s), s.missed_deg) for s in alignment_points if s.missed_deg and s.source == "scan"
    ]
    points = _points((share, min(miss_deg, 0.1)) for share, miss_deg in misses)
    title = "Pointing: how far each scan found the sun from its prediction, in degrees up to 0.1"
    return [charts.dots(title, ticks, {"Scans": (points, _COLOURS[1])}, 0.04)] if len(points) else []


def _dirt(
    store: StoreReader, ticks: charts.Ticks, along: Along, cleanings: list[float]
) -> list[charts.Chart]:
    days, series = dirt.read_history(store.data_dir).days, {}
    for name, colour in _SENSOR_COLOURS.items():
        points = _points((along(d.noon_s), d.over_clean_sky[name]) for d in days if name in d.over_clean_sky)
        if len(points) > 1:
            points[:, 1] = 100 * np.expm1(points[:, 1] - np.percentile(points[:, 1], 75))
            series[name] = (points, colour)
    if not series:
        return []
    chart = charts.dots("Dirt and haze: each sensor in clear spells, in % from its usual", ticks, series, 4)
    lines = charts.Mark("".join(f"M{1000 * share:.1f} 0v1000" for share in cleanings), "#000", 1.5)
    legend = [*chart.legend, *[("A cleaning", "#000")] * bool(cleanings)]
    return [chart._replace(marks=[*chart.marks, lines], legend=legend)]
