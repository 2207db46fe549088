"""A report on a data directory: one HTML file that needs no network."""

import csv
from collections.abc import Iterator
from datetime import datetime, tzinfo
from pathlib import Path

import numpy as np

from tracker.alignment.advice import accuracy
from tracker.alignment.learnt import Alignment
from tracker.arrays import Floats
from tracker.errors import InputError, StationError
from tracker.irradiance.converter import converter_for
from tracker.irradiance.intervals import coarsened, insolation_kwh_per_m2, irradiance_for_means, statistics
from tracker.station.alignment_file import read_record
from tracker.store.sample_reader import ALL_TIME, StoreReader
from tracker.store.samples import measured
from tracker.web.pages import render_page
from tracker.web.plots import time_plot

TRACE_NAME = "trace.csv"
LABELS = {"dni": "Beam (DNI)", "ghi": "Global (GHI)", "dhi": "Diffuse (DHI)", "poa_global": "Plane of array"}
_MOST_POINTS, _MOST_EVENTS = 4000, 200
_DEFAULT_SPAN_S = 7 * 86400


def render_report(store: StoreReader, zone: tzinfo, from_s: float | None, to_s: float | None) -> str:
    """By default, the last seven days that the store holds."""
    data_dir = store.data_dir
    first_s, last_s = store.span_s() or (0, -1)
    asked_to_s = ALL_TIME[1] if to_s is None else to_s
    to_s = min(asked_to_s, last_s + 1)
    asked_from_s = to_s - _DEFAULT_SPAN_S if from_s is None else from_s
    from_s = max(asked_from_s, first_s)
    if from_s >= to_s or not store.layouts():
        raise InputError(" ".join([f"{data_dir} has no samples in that period.", *store.losses]))
    span_s, every_s = (from_s, to_s), 60 * int((to_s - from_s) / 60 / _MOST_POINTS + 1)
    labels = [*LABELS.values(), *(f"Channel {name}" for name in store.extras())]
    minutes = list(
        statistics(irradiance_for_means(store.blocks(asked_from_s, asked_to_s), converter_for(store)), 60)
    )
    given = measured({name for layout in store.layouts() for name in layout.sensors})
    absent = [label for name, label in LABELS.items() if name not in given]
    cooling = None
    if any(layout.cooling for layout in store.layouts()):
        from tracker.cooling.history import cooling_tables  # pvlib is slow to load
        from tracker.web.cooling import describe_cooling

        cooling = describe_cooling(
            cooling_tables(store.blocks(*span_s), converter_for(store)), store.layouts()[-1].site, zone
        )
    axes = np.array(store.axes(*span_s, every_s), dtype=np.float64).reshape(-1, 3)
    events, layout = store.events(from_s - 60, to_s + 60), store.layouts()[-1]

    times_s, means = coarsened(minutes, every_s, len(labels))
    angles = {"Hour axis": axes[:, 1], "Declination axis": axes[:, 2]}
    plots = {"Irradiance": time_plot(times_s, dict(zip(labels, means.T, strict=True)), "W/m²", span_s, zone)}
    if len(axes):
        plots["Axes"] = time_plot(axes[:, 0], angles, "degrees", span_s, zone)
    if (simulated := (data_dir / TRACE_NAME).exists()) and len(axes):
        times_s, errors_deg = _pointing_errors(data_dir / TRACE_NAME, span_s, every_s)
        series = {"While tracking, with the sun above 10°": errors_deg}
        plots["Pointing error"] = time_plot(times_s, series, "degrees", span_s, zone)

    losses, record, pointing = store.losses, None, None
    try:
        record = read_record(data_dir)
    except StationError as error:
        losses.append(f"{error}.")
    if record is not None:
        alignment = Alignment(record)
        sightings, pointing = alignment.fit.evidence.sightings, accuracy(alignment)
        if scans := [i for i, s in enumerate(sightings) if s.source == "scan" and from_s <= s.time_s < to_s]:
            series = dict(zip(angles, alignment.fit.misses_deg[:, scans], strict=True))
            times_s = np.array([sightings[index].time_s for index in scans])
            plots["Scans: the sun's centre minus the model's"] = time_plot(
                times_s, series, "degrees", span_s, zone, dots=True
            )

    def local(time_s: float) -> str:
        return f"{datetime.fromtimestamp(time_s, zone):%Y-%m-%d %H:%M}"

    return render_page(
        "report.html",
        title=f"{layout.station}: suntrack report",
        layout=layout,
        simulated=simulated,
        period=f"{local(from_s)} to {local(to_s)}, {zone}",
        totals={
            label: v for label, v in insolation_kwh_per_m2(minutes, labels).items() if label not in absent
        },
        cooling=cooling,
        losses=losses,
        pointing=pointing,
        plots=plots,
        events=[(local(time_s), kind, message) for time_s, kind, message in events[-_MOST_EVENTS:]],
        earlier_events=max(0, len(events) - _MOST_EVENTS),
    )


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
