"""The pointing model as a vector of terms, and its predictions for many points at once."""

from collections.abc import Sequence
from math import atan2, degrees, hypot
from typing import NamedTuple

import numpy as np

from tracker.arrays import Floats
from tracker.mount.geometry import Angles, Gearing, PointingModel, Wave, shaft_angles
from tracker.pointing.record import AlignmentPoint

HOUR_OFFSET, DECLINATION_OFFSET, ALTITUDE, AZIMUTH, CONE, SKEW, FLEXURE, HOUR_GEAR, DECLINATION_GEAR = range(
    9
)
HOUR_HARMONICS, DECLINATION_HARMONICS = (1, 2, 3, 4, 5, 6), (1, 2, 3, 5)
HOUR_WHEEL = slice(9, 9 + 2 * len(HOUR_HARMONICS))  # each harmonic has a sine and a cosine
DECLINATION_WHEEL = slice(HOUR_WHEEL.stop, HOUR_WHEEL.stop + 2 * len(DECLINATION_HARMONICS))
WORM = slice(DECLINATION_WHEEL.stop, DECLINATION_WHEEL.stop + 2)
COUNT, CHANGEABLE = WORM.stop, 4  # the first four can change from one point to the next
_NUDGE_DEG = 1e-4


class Frame(NamedTuple):
    latitude: float
    homes_deg: Angles


class Rows(NamedTuple):
    """Each array has the hour axis first, and then the declination axis. Counts are uncorrected ones."""

    counts_deg: Floats
    azimuths_deg: Floats
    elevations_deg: Floats
    edges_deg: Floats  # of the hour axis alone: the one edge, and the other
    flipped: Floats  # 0 or 1, for both axes


class Prediction(NamedTuple):
    counts_deg: Floats
    slopes: Floats  # by axis, point and term
    hour_shafts_deg: Floats


def rows_of(points: Sequence[AlignmentPoint]) -> Rows:
    table = [(*p[1:3], *p.corrected_deg, *p[3], *p[4], *p.edges_deg, p.is_flipped) for p in points]
    columns = np.array(table, dtype=np.float64).reshape(-1, 11).T
    return Rows(columns[:2] - columns[2:4], columns[[4, 6]], columns[[5, 7]], columns[8:10], columns[10])


def predict(terms: Floats, changes_deg: Floats, rows: Rows, frame: Frame, teeth: float) -> Prediction:
    """`changes_deg` is what is added to the first four terms, by term and point."""
    changed = terms[:CHANGEABLE, None] + changes_deg
    nudges = np.vstack([np.zeros(5), np.eye(5) * _NUDGE_DEG]).T[:, :, None, None]
    errors_deg = (changed[ALTITUDE], changed[AZIMUTH], *terms[CONE : FLEXURE + 1])
    nudged_deg = [error_deg + nudge for error_deg, nudge in zip(errors_deg, nudges, strict=True)]
    hour, declination = shaft_angles(
        np, frame.latitude, rows.azimuths_deg, rows.elevations_deg, nudged_deg, rows.flipped
    )
    shafts = np.stack([hour[:, 0], declination[:, 1]], axis=1)
    slopes = np.zeros((*rows.counts_deg.shape, COUNT))
    slopes[..., ALTITUDE : FLEXURE + 1] = np.moveaxis(shafts[1:] - shafts[0], 0, -1) / _NUDGE_DEG
    slopes[0, :, HOUR_OFFSET] = slopes[1, :, DECLINATION_OFFSET] = -1
    slopes[0, :, HOUR_WHEEL] = -waves(shafts[0, 0], HOUR_HARMONICS)
    slopes[1, :, DECLINATION_WHEEL] = -waves(shafts[0, 1], DECLINATION_HARMONICS)
    slopes[0, :, WORM] = -waves(shafts[0, 0] + rows.edges_deg, [teeth]).mean(axis=0)
    homes_deg, stretch = np.array(frame.homes_deg)[:, None], 1 + terms[[HOUR_GEAR, DECLINATION_GEAR], None]
    gears_deg = slopes[..., HOUR_WHEEL.start :] @ terms[HOUR_WHEEL.start :]
    turned_deg = shafts[0] - homes_deg - changed[:2] + gears_deg
    slopes *= stretch[..., None]
    slopes[0, :, HOUR_GEAR], slopes[1, :, DECLINATION_GEAR] = turned_deg
    return Prediction(homes_deg + stretch * turned_deg, slopes, shafts[0, 0])


def waves(angles_deg: Floats, harmonics: Sequence[float] | Floats) -> Floats:
    """The sine and the cosine of each harmonic, along a new last axis."""
    phases = np.radians(angles_deg)[..., None] * np.asarray(harmonics)
    return np.stack([np.sin(phases), np.cos(phases)], axis=-1).reshape(*angles_deg.shape, 2 * len(harmonics))


def model_of(
    terms: Floats, frame: Frame, teeth: float, corrected_deg: Angles, clock_deg: Angles
) -> PointingModel:
    values: list[float] = terms.tolist()
    gearings = []
    for axis, (gear, wheel, harmonics) in enumerate(
        [
            (HOUR_GEAR, HOUR_WHEEL, HOUR_HARMONICS),
            (DECLINATION_GEAR, DECLINATION_WHEEL, DECLINATION_HARMONICS),
        ]
    ):
        ratio = 1 / (1 + values[gear])
        offset_deg = values[axis] - corrected_deg[axis] * ratio
        gearings.append(
            Gearing(frame.homes_deg[axis], offset_deg, ratio, _as_waves(values[wheel], harmonics))
        )
    worm = _as_waves(values[WORM], [teeth])[0] if teeth else None
    altitude_deg, azimuth_deg, cone_deg, skew_deg, flexure_deg = values[ALTITUDE : FLEXURE + 1]
    errors_deg = (altitude_deg, azimuth_deg, cone_deg, skew_deg, flexure_deg)
    return PointingModel(gearings[0], gearings[1], *errors_deg, worm, clock_deg)


def _as_waves(pairs: list[float], harmonics: Sequence[float]) -> tuple[Wave, ...]:
    parts = zip(harmonics, pairs[::2], pairs[1::2], strict=True)
    return tuple(Wave(n, hypot(sine, cosine), degrees(atan2(cosine, sine))) for n, sine, cosine in parts)
