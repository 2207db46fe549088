"""Anyone's file, as the audit wants it."""

import numpy as np

from sensors.instrument import Sensor
from tracker.arrays import Floats, runs
from tracker.audit import level
from tracker.audit.hypothesis import fitted
from tracker.audit.record import Channel, Record, normal_of_plane
from tracker.audit.scene import scene_of
from tracker.audit.sunlight import UP, Plane, Vector
from tracker.files.measurements import Measurements
from tracker.sky import Site
from tracker.store.samples import QUANTITIES

_SHORTEST_STEP_S, _LONGEST_STEP_S = 60, 3600
_DERIVED_WITHIN_W_PER_M2 = 1.0
_SAME_PLANE_DEG, _FITTED_ON_BLOCKS = 20.0, 300


def record_of(file: Measurements, site: Site, concentration: float, poa: Sensor | None) -> Record:
    """Means over more than an hour blur the sun's path, and give a record with no channels."""
    times_s, columns, step_s = file.times_s, file.columns, max(file.step_s, _SHORTEST_STEP_S)
    if file.step_s < _SHORTEST_STEP_S:
        minutes, which = runs(times_s // _SHORTEST_STEP_S)
        times_s = (minutes + 0.5) * _SHORTEST_STEP_S
        columns = {name: _means(which, values) for name, values in columns.items()}
    channels = {
        name: Channel(columns[name], Plane(None if name == "dni" else UP))
        for name in QUANTITIES
        if name in columns and step_s <= _LONGEST_STEP_S and not np.isnan(columns[name]).all()
    }
    if concentration != 1:  # it then sees the beam alone
        channels.pop("ghi", None)
    record = Record(site, times_s, step_s, channels, columns.get("temp_air"))
    if _is_diffuse_derived(record):
        del channels["dhi"]
    if "poa_global" in channels:
        channels["poa_global"] = channels["poa_global"]._replace(plane=Plane(_normal(record, poa)))
    return record


def _means(which: np.ndarray, values: Floats) -> Floats:
    with np.errstate(invalid="ignore"):
        return np.asarray(np.bincount(which, np.nan_to_num(values)) / np.bincount(which, ~np.isnan(values)))


def _is_diffuse_derived(record: Record) -> bool:
    """One that was worked out from the other two closes by construction, and so would vouch for them."""
    if not {"dni", "ghi", "dhi"} <= record.channels.keys():
        return False
    dni, ghi, dhi = (record.channels[name].w_per_m2 for name in ("dni", "ghi", "dhi"))
    misses = np.abs(ghi - dhi - dni * record.sun.height)[(record.sun.up > 0.1) & (dni > 200)]
    misses = misses[~np.isnan(misses)]
    return bool(len(misses) and np.mean(misses < _DERIVED_WITHIN_W_PER_M2) > 0.9)


def _normal(record: Record, poa: Sensor | None) -> Vector | None:
    """A file does not say, so it is fitted. One that is far from the configured plane is held to that."""
    configured = normal_of_plane(poa.plane) if poa else UP
    scene = scene_of(record)
    rows = np.flatnonzero(
        (scene.sun.up > 0.15) & (scene.light["poa_global"] > 0.3 * scene.sun.level_w_per_m2)
    )
    if configured is None or not len(rows):
        return configured
    sample = scene.rows(rows[:: len(rows) // _FITTED_ON_BLOCKS + 1])
    east, north, up = map(float, level.normal_of(*fitted(level.any_plane("poa_global", UP, 1.0), sample)))
    return (
        configured
        if poa and level.apart_deg((east, north, up), configured) > _SAME_PLANE_DEG
        else (east, north, up)
    )
