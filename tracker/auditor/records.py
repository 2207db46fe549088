"""The store's minutes as the audit wants them: one record for each stretch with the same site and sensors."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sensors.instrument import Sensor
from tracker.arrays import Floats, Integers, in_spans, runs
from tracker.audit.record import Channel, Record, normal_of_plane
from tracker.audit.sunlight import Plane
from tracker.irradiance.calibrations import Calibration
from tracker.irradiance.minutes import Progress, audited_minutes
from tracker.store.findings import Span, united
from tracker.store.notes import read_notes
from tracker.store.sample_reader import StoreReader
from tracker.store.samples import Layout, column_name

# As a share, and in the dark. The other kinds are only roughly linear, and feel the night sky or their load.
_SILICON, _OTHER_KINDS = (0.03, 3.0), (0.1, 30.0)


class Stretch(NamedTuple):
    """`flags` are the stored ones. A row `is_old` if an earlier release stored it."""

    record: Record
    layout: Layout
    flags: Integers
    is_old: np.ndarray


def stretches_of(
    store: StoreReader,
    span_s: Span,
    calibrations: Sequence[Calibration],
    bad_spans: frozenset[tuple[str, float, float]],
    progress: Progress,
) -> Iterator[Stretch]:
    """Without the values that the owner has called bad, so that no other sensor is blamed for them."""
    names = sorted({name for layout in store.layouts() for name in layout.sensors})
    if not (tables := list(audited_minutes(store, span_s, names, calibrations, progress))):
        return
    times_s, flags, values = (np.concatenate(parts) for parts in zip(*tables, strict=True))
    numbers, which = runs(values[:, 1])
    layouts = [store.layout_of_run(int(number)) for number in numbers]
    is_new = [
        True,
        *((a.site, a.sensors) != (b.site, b.sensors) for a, b in zip(layouts, layouts[1:], strict=False)),
    ]
    is_old = np.array([not layout.has_only_facts for layout in layouts])[which]
    replacements = np.searchsorted(
        [n.time_s for n in read_notes(store.data_dir) if n.replaced], times_s, "right"
    )
    for rows in np.split(
        np.arange(len(which)), np.flatnonzero(np.diff(np.cumsum(is_new)[which] + replacements)) + 1
    ):
        layout, middles_s, channels = layouts[which[rows[-1]]], times_s[rows] + values[rows, 0], {}
        for name, sensor in layout.sensors.items():
            light, temp_c = values[rows, 2 + names.index(name) :: len(names)].T
            bad_s = united(
                (from_s, to_s) for quantity, from_s, to_s in bad_spans if quantity == column_name(name)
            )
            if sensor.concentration == 1:  # else it is neither a beam sensor nor a cell
                light = np.where(in_spans(middles_s, bad_s), np.nan, light)
                channels[column_name(name)] = _channel(name, sensor, light, temp_c)
        yield Stretch(Record(layout.site, middles_s, 60.0, channels), layout, flags[rows], is_old[rows])


def _channel(name: str, sensor: Sensor, w_per_m2: Floats, temp_c: Floats) -> Channel:
    return Channel(
        w_per_m2,
        Plane(None if name == "beam" else normal_of_plane(sensor.plane), sensor.under_glass),
        *(_OTHER_KINDS if sensor.curves() else _SILICON),
        temp_c if sensor.thermometer else None,
        getattr(sensor, "temperature_coefficient_per_c", 0.0),
    )
