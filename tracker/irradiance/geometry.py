"""The sun and the sensors' planes, for many times at once."""

import numpy as np

from sensors.instrument import Sensor
from sensors.settings import FixedPlane
from tracker.arrays import Booleans, Floats, Integers, runs
from tracker.sky import Site, Sun
from tracker.sky.many_times import directions
from tracker.sky.sun import aim_point

_GLASS_INDEX = 1.526
_KNOT_S, _FEW_KNOTS = 120, 30


def glass_transmission(cos_incidence: Floats) -> Floats:
    """Fresnel's equations for unpolarised light, relative to normal incidence."""
    outside = np.clip(cos_incidence, 0, 1)
    inside = np.sqrt(1 - (1 - outside**2) / _GLASS_INDEX**2)
    across = (outside - _GLASS_INDEX * inside) / (outside + _GLASS_INDEX * inside)
    along = (inside - _GLASS_INDEX * outside) / (inside + _GLASS_INDEX * outside)
    return (1 - (across**2 + along**2) / 2) / (1 - ((_GLASS_INDEX - 1) / (_GLASS_INDEX + 1)) ** 2)


def incidence(sensor: Sensor, sun: Floats) -> tuple[Floats, Floats]:
    """Cosines of the angle of incidence and of the plane's tilt."""
    if sensor.plane == "tracking":
        return np.ones(len(sun)), np.maximum(sun[:, 2], 0)
    plane = sensor.plane if isinstance(sensor.plane, FixedPlane) else FixedPlane(0, 0)
    normal = _unit_vectors(np.array([plane.azimuth_deg]), np.array([90 - plane.tilt_deg]))[0]
    return sun @ normal, np.full(len(sun), normal[2])


def sun_vectors(site: Site, times_s: Floats | Integers, refracted: bool = True) -> Floats:
    """East, north and up, interpolated between knots two minutes apart."""
    sun, knots = Sun(site), runs(np.floor(times_s / _KNOT_S))[0]
    knots_s = runs(np.sort(np.append(knots, knots + 1)))[0] * _KNOT_S
    if len(knots_s) > _FEW_KNOTS:
        vectors = _unit_vectors(*directions(sun, np.asarray(knots_s, dtype=np.float64), refracted))
    else:
        angles = [aim_point(sun, time_s) if refracted else sun.at(time_s)[3:5] for time_s in knots_s.tolist()]
        vectors = _unit_vectors(*np.array(angles).T)
    return np.column_stack([np.interp(times_s, knots_s, component) for component in vectors.T])


def mean_solar_days(site: Site, times_s: Floats) -> Integers:
    return np.floor((times_s + site.longitude * 240) / 86400).astype(np.int64)


def count_in_its_day(rows: Booleans, days: Integers) -> Floats:
    """For each row, how many of `rows` are set on the same day."""
    return np.asarray(np.bincount(days - days[0], rows)[days - days[0]], dtype=np.float64)


def _unit_vectors(azimuth_deg: Floats, elevation_deg: Floats) -> Floats:
    azimuth, elevation = np.radians(azimuth_deg), np.radians(elevation_deg)
    level = np.cos(elevation)
    return np.column_stack([level * np.sin(azimuth), level * np.cos(azimuth), np.sin(elevation)])
