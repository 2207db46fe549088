"""A report on a data directory: one HTML file that needs no network."""

import csv
from collections.abc import Iterator
from datetime import datetime, tzinfo
from pathlib import Path

import numpy as np

from tracker.arrays import Floats
from tracker.errors import InputError, StationError
from tracker.irradiance.converter import Table, converter_for
from tracker.irradiance.intervals import Totals, coarsened
from tracker.irradiance.minutes import Progress, minute_means
from tracker.mount.geometry import PointingModel
from tracker.pointing.advice import accuracy
from tracker.pointing.alignment import Alignment
from tracker.station.alignment_file import read_record
from tracker.store.sample_reader import ALL_TIME, StoreReader
from tracker.store.samples import column_names
from tracker.web.history import YEAR_S, columns_of, describe_history, describe_log
from tracker.web.pages import render_page
from tracker.web.plots import time_plot
from tracker.web.sky import describe_sky

TRACE_NAME = "trace.csv"
_MOST_POINTS = 4000
_DEFAULT_SPAN_S, _LONGEST_IN_LINES_S = 7 * 86400, 32 * 86400
_AXES = ("Hour axis", "Declination axis")

Span = tuple[float, float]


def render_report(
    store: StoreReader, zone: tzinfo, from_s: float | None, to_s: float | None, progress: Progress = iter
) -> str:
    """By default, the last seven days that the store holds, and the history of the year up to then."""
    first_s, last_s = store.span_s() or (0, -1)
    asked_to_s = ALL_TIME[1] if to_s is None else to_s
    to_s = min(asked_to_s, last_s + 1)
    history_from_s = to_s - YEAR_S if from_s is None else from_s
    from_s = max(to_s - _DEFAULT_SPAN_S if from_s is None else from_s, first_s)
    if from_s >= to_s or not store.layouts():
        raise InputError(" ".join([f"{store.data_dir} has no samples in that period.", *store.losses]))
    span_s, layout, names = (from_s, to_s), store.layouts()[-1], column_names(store.extras())
    in_lines_s = (max(from_s, to_s - _LONGEST_IN_LINES_S), to_s)
    totals, detail = Totals(names), []

    def minutes() -> Iterator[Table]:
        for table in minute_means(store, history_from_s, to_s, progress):
            totals.add(table.rows(table.times_s + 60 > from_s))
            if (rows := table.times_s + 60 > in_lines_s[0]).any():
                detail.append(table.rows(rows))
            yield table

    history, cooling = describe_history(store, zone, minutes()), None
    if any(layout.cooling for layout in store.layouts()):
        from tracker.cooling.history import cooling_tables  # pvlib is slow to load
        from tracker.web.cooling import describe_cooling

        cooling = describe_cooling(
            cooling_tables(store.blocks(*span_s), converter_for(store)), layout.site, zone
        )
    alignment, unread = None, []
    try:
        alignment = Alignment(record) if (record := read_record(store.data_dir)) else None
    except StationError as error:
        unread.append(f"{error}.")
    plots, sky = _plots(store, detail, in_lines_s, zone) | _scan_plot(alignment, in_lines_s, zone), None
    if axes := store.axes(to_s - 120, to_s, 1):
        model = alignment.model if alignment else PointingModel()
        sky = describe_sky(layout.site, store.data_dir, axes[-1][0], model, axes[-1][1:])
    start, end = (f"{datetime.fromtimestamp(time_s, zone):%Y-%m-%d %H:%M}" for time_s in span_s)
    return render_page(
        "report.html",
        title=f"{layout.station}: suntrack report",
        layout=layout,
        simulated=(store.data_dir / TRACE_NAME).exists(),
        period=f"{start} to {end}, {zone}",
        totals={label: totals.kwh_per_m2[names[index]] for index, label in columns_of(store).items()},
        cooling=cooling,
        pointing=alignment and accuracy(alignment),
        plots=plots,
        is_cut=in_lines_s != span_s,
        sky=sky,
        history=history,
        log=describe_log(store, zone, max(history_from_s, first_s - YEAR_S) - 60, asked_to_s + 60),
        losses=store.losses + unread,
    )


def _plots(store: StoreReader, minutes: list[Table], span_s: Span, zone: tzinfo) -> dict[str, str]:
    every_s, trace = 60 * int((span_s[1] - span_s[0]) / 60 / _MOST_POINTS + 1), store.data_dir / TRACE_NAME
    times_s, means = coarsened(minutes, every_s, len(column_names(store.extras())))
    series = {label: means[:, index] for index, label in columns_of(store).items()}
    plots = {"Irradiance": time_plot(times_s, series, "W/m²", span_s, zone)}
    if len(axes := np.array(store.axes(*span_s, every_s), dtype=np.float64).reshape(-1, 3)):
        plots["Axes"] = time_plot(
            axes[:, 0], dict(zip(_AXES, axes.T[1:], strict=True)), "degrees", span_s, zone
        )
        if trace.exists():
            times_s, errors_deg = _pointing_errors(trace, span_s, every_s)
            series = {"While tracking, with the sun above 10°": errors_deg}
            plots["Pointing error"] = time_plot(times_s, series, "degrees", span_s, zone, is_logarithmic=True)
    return plots


def _scan_plot(alignment: Alignment | None, span_s: Span, zone: tzinfo) -> dict[str, str]:
    alignment_points = alignment.fit.evidence.points if alignment else ()
    scans = [
        i for i, s in enumerate(alignment_points) if s.source == "scan" and span_s[0] <= s.time_s < span_s[1]
    ]
    if not (alignment and scans):
        return {}
    series = dict(zip(_AXES, alignment.fit.misses_deg[:, scans], strict=True))
    times_s = np.array([alignment_points[index].time_s for index in scans])
    return {
        "Scans: the sun's centre minus the model's": time_plot(
            times_s, series, "degrees", span_s, zone, dots=True
        )
    }


def _pointing_errors(trace: Path, span_s: tuple[float, float], every_s: int) -> tuple[Floats, Floats]:
    """The worst in each interval."""
    worst: dict[float, float] = {}
    for time_s, error_deg in _judged_rows(trace):
        if span_s[0] <= time_s < span_s[1]:
            label_s = time_s // every_s * every_s
            worst[label_s] = max(worst.get(label_s, 0.0), error_deg)
    return np.array(list(worst), dtype=np.float64), np.array(list(worst.values()), dtype=np.float64)


def _judged_rows(trace: Path) -> Iterator[tuple[float, float]]:
    with trace.open(newline="") as file:
        for row in csv.DictReader(file):
            if row["state"] == "tracking" and float(row["sun_elevation_deg"]) > 10:
                yield datetime.fromisoformat(row["time"]).timestamp(), float(row["pointing_error_deg"])
