"""The true sun: astropy's, refracted by another formula than the controller's."""

import numpy as np

from tracker.arrays import Floats
from tracker.astropy_sun import hour_angle_and_declination_deg
from tracker.sky import Site

_KNOT_S = 3 * 3600.0
_KNOTS_AT_ONCE = 256


class TrueSun:
    def __init__(self, site: Site) -> None:
        self._site = site
        self._first_knot = 0
        self._knots = np.empty((0, 2))

    def vectors(self, times_s: Floats, until_s: float) -> Floats:
        """East, north and up. `until_s` is how far ahead it is worth asking astropy in one call."""
        place = times_s / _KNOT_S
        knot = np.floor(place).astype(np.int64)
        if knot[0] - 1 < self._first_knot or knot[-1] + 2 >= self._first_knot + len(self._knots):
            last = max(knot[-1], min(knot[0] + _KNOTS_AT_ONCE, int(until_s / _KNOT_S) + 10)) + 2
            self._ask_astropy(int(knot[0]) - 1, int(last))
        x, at = (place - knot)[:, None], knot - self._first_knot
        weights = (
            -x * (x - 1) * (x - 2) / 6,
            (x * x - 1) * (x - 2) / 2,
            -(x + 1) * x * (x - 2) / 2,
            (x * x - 1) * x / 6,
        )
        ahead_deg, declination_deg = np.sum(
            [w * self._knots[at + i - 1] for i, w in enumerate(weights)], axis=0
        ).T
        hour_angle, declination = (
            np.radians(ahead_deg + self._mean_hour_angle_deg(times_s)),
            np.radians(declination_deg),
        )
        latitude, meridian = np.radians(self._site.latitude), np.cos(declination) * np.cos(hour_angle)
        east = -np.cos(declination) * np.sin(hour_angle)
        north = np.sin(declination) * np.cos(latitude) - meridian * np.sin(latitude)
        up = np.sin(declination) * np.sin(latitude) + meridian * np.cos(latitude)
        level = np.hypot(east, north)
        elevation = np.radians(self._refracted_deg(np.degrees(np.arctan2(up, level))))
        shrink = np.cos(elevation) / np.maximum(level, 1e-12)
        return np.column_stack([east * shrink, north * shrink, np.sin(elevation)])

    def _ask_astropy(self, first: int, last: int) -> None:
        times_s = np.arange(first, last + 1, dtype=np.float64) * _KNOT_S
        hour_angle_deg, declination_deg = hour_angle_and_declination_deg(self._site, times_s)
        ahead_deg = (hour_angle_deg - self._mean_hour_angle_deg(times_s) + 180) % 360 - 180
        self._first_knot, self._knots = first, np.column_stack([ahead_deg, declination_deg])

    def _mean_hour_angle_deg(self, times_s: Floats) -> Floats:
        return times_s % 86400 / 240 - 180 + self._site.longitude

    def _refracted_deg(self, elevation_deg: Floats) -> Floats:
        """Bennett (1982), which is written for the apparent elevation."""
        scale_deg = self._site.standard_pressure_hpa / 1010 * 283 / 288 / 60
        apparent_deg = elevation_deg
        for _ in range(5):
            low_deg = np.maximum(apparent_deg, -0.3)
            apparent_deg = elevation_deg + scale_deg / np.tan(np.radians(low_deg + 7.31 / (low_deg + 4.4)))
        return apparent_deg
