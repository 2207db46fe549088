"""The sun at many times at once: `Sun.at`, on arrays."""

import numpy as np

from tracker.arrays import Floats, runs
from tracker.sky.ephemeris import DAY_S, cubics_for_day
from tracker.sky.sun import HORIZON_DEG, Sun

_AT_ONCE = 10_000


def directions(sun: Sun, times_s: Floats, refracted: bool) -> tuple[Floats, Floats]:
    """Azimuth and elevation, as `aim_point` gives them if `refracted`. The times are in order."""
    pieces = [
        _directions(sun, times_s[at : at + _AT_ONCE], refracted) for at in range(0, len(times_s), _AT_ONCE)
    ]
    azimuth_deg, elevation_deg = np.hstack(pieces)
    return azimuth_deg, elevation_deg


def _directions(sun: Sun, times_s: Floats, refracted: bool) -> Floats:
    days, which = runs(np.floor(times_s / DAY_S))
    by_day = np.array([[*d, *e, au] for d, e, au in map(cubics_for_day, days.astype(int).tolist())])
    table = np.repeat(by_day.T, np.bincount(which), axis=1)
    x = times_s / DAY_S - days[which]
    declination, equation_deg = (((c[0] * x + c[1]) * x + c[2]) * x + c[3] for c in (table[:4], table[4:8]))
    hour_angle = np.radians(360 * x + equation_deg + sun._midnight_hour_angle_deg)
    in_equator_au = table[8] * np.cos(np.radians(declination))
    meridian, west = (
        in_equator_au * np.cos(hour_angle) - sun._from_axis_au,
        in_equator_au * np.sin(hour_angle),
    )
    pole = table[8] * np.sin(np.radians(declination)) - sun._from_equator_au
    north, up = pole * sun._cos_lat - meridian * sun._sin_lat, pole * sun._sin_lat + meridian * sun._cos_lat
    elevation_deg = np.degrees(np.arctan2(up, np.hypot(north, west)))
    seen_deg = np.maximum(elevation_deg, HORIZON_DEG)
    elevation_deg += (
        refracted * sun._refraction_scale_deg / np.tan(np.radians(seen_deg + 10.3 / (seen_deg + 5.11)))
    )
    return np.array([np.degrees(np.arctan2(-west, north)) % 360, elevation_deg])
