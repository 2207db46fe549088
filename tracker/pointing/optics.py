"""The beam sensor's view and lag, and the gears' backlash: the settings at first, and then what scans
measure."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from tracker.config.settings import Config
from tracker.pointing.record import AlignmentRecord, Measured

SCANS_KEPT = 15
_SUN_RADIUS_DEG, _SMALL_DETECTOR_DEG = 0.267, 0.12
_BACKLASH_NOISE_DEG = 0.005
_SCANS_FOR_A_WOBBLE = 4


class Optics(NamedTuple):
    radius_deg: float  # of the view, at half signal
    full_deg: float  # within which the signal is whole
    lag_s: float
    backlash_deg: tuple[float, float]
    wobble_deg: float = 0.0  # root mean square, on each axis

    @property
    def dark_deg(self) -> float:
        """Beyond which there is no signal."""
        return 2 * self.radius_deg - self.full_deg


def configured(config: Config) -> Optics:
    beam, (hour, declination) = config.beam, config.axes
    slope_deg = (
        beam.half_angle_deg - _SMALL_DETECTOR_DEG if beam.slope_angle_deg is None else beam.slope_angle_deg
    )
    backlash_deg = (hour.backlash_deg, declination.backlash_deg)
    return Optics(
        beam.half_angle_deg, max(slope_deg - _SUN_RADIUS_DEG, 0.1), beam.time_constant_s, backlash_deg
    )


def refined(config: Config, record: AlignmentRecord) -> Optics:
    """A backlash keeps its setting unless the scans clearly differ from it."""
    settings, scans = configured(config), record.optics
    if not scans:
        return settings._replace(backlash_deg=record.earlier_backlash_deg or settings.backlash_deg)
    radius, full, lag, *plays = (_pooled(scan[field] for scan in scans) for field in range(5))  # type: ignore[misc]
    hour_deg, declination_deg = (
        max(play.value, 0.0)
        if abs(play.value - set_deg) > max(_BACKLASH_NOISE_DEG, 2 * play.sigma)
        else set_deg
        for play, set_deg in zip(plays, settings.backlash_deg, strict=True)
    )
    # Cloud can pass for a wobble in one scan, but it cannot hide one.
    wobbles_deg = sorted(scan.wobble_deg for scan in scans)
    wobble_deg = wobbles_deg[len(scans) // 4] if len(scans) >= _SCANS_FOR_A_WOBBLE else 0.0
    return Optics(radius.value, max(full.value, 0.1), lag.value, (hour_deg, declination_deg), wobble_deg)


def _pooled(measurements: Iterable[Measured]) -> Measured:
    """The weighted median. No one scan outweighs the rest for being sure of itself."""
    values, sigmas = np.array(sorted(measurements)).T
    weights = 1 / (sigmas**2 + np.median(sigmas) ** 2 + 1e-12)
    middle = np.interp(weights.sum() / 2, np.cumsum(weights) - weights / 2, values)
    return Measured(float(middle), float(weights.sum() ** -0.5))
