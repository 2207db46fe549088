"""What was seen of the sun, and what is made of it, as `alignment.json` keeps them."""

from enum import StrEnum
from typing import Literal, NamedTuple

from msgspec import Struct, field

from tracker.mount.geometry import Angles

VERSION: Literal[3] = 3


class AlignmentPoint(NamedTuple):
    """The counts that centred the sun. A scan finds the two at different moments, so each has its own
    direction of the sun, as (azimuth, refracted elevation). Version 1 ended at `source`, and 2 before
    `is_flipped`."""

    time_s: float
    hour_deg: float
    declination_deg: float
    sun_at_hour_deg: tuple[float, float]
    sun_at_declination_deg: tuple[float, float]
    sigma_deg: float
    source: Literal["manual", "scan", "glimpse"]  # the last is a coarse fix: the sun was somewhere in view
    declination_lag_s: float = 0.0
    edges_deg: tuple[float, float] = (0.0, 0.0)  # where the hour axis met the view's edges, from `hour_deg`
    corrected_deg: Angles = Angles(0.0, 0.0)  # all that had been added to the counts by then
    clock: int = 0  # 0 if it was confirmed; else the number of its stretch of unconfirmed time
    missed_deg: float | None = None  # by the prediction made before it
    is_flipped: bool = False


class Measured(NamedTuple):
    value: float
    sigma: float


class ScanOptics(NamedTuple):
    """What one scan measured of the beam sensor and the gears, beside the sun's centre."""

    radius_deg: Measured  # of the view, at half signal
    full_deg: Measured  # within which the signal is whole
    lag_s: Measured
    hour_backlash_deg: Measured
    declination_backlash_deg: Measured
    wobble_deg: float


class Cause(StrEnum):
    HOUR_SLIP = "hour-slip"
    DECLINATION_SLIP = "declination-slip"
    BOTH_SLIPPED = "both-slipped"
    MOVED = "moved"
    DISTURBED = "disturbed"
    OUTLIER = "wild"  # that point alone is wrong


class Change(Struct, frozen=True):
    """Something happened to the mount just before this point."""

    cause: Cause
    index: int
    reach_deg: Angles = Angles(3.0, 3.0)  # how large a slip could be expected
    corrected_deg: Angles = Angles(0.0, 0.0)  # what has been added to the counts for it


class Levels(Struct, frozen=True):
    """How much the fit allows for each thing: a step on its ladder in `fit`."""

    hour_noise: int = 2
    declination_noise: int = 1
    drift: int = 0
    polar: int = field(default=0, name="stance")
    roughness: int = 1
    hour_gear: int = 0
    declination_gear: int = 0
    worm_teeth: float = 0.0


class Evidence(Struct, frozen=True):
    """The model is fitted from this whenever it is loaded."""

    points: tuple[AlignmentPoint, ...] = field(default=(), name="sightings")
    changes: tuple[Change, ...] = ()
    levels: Levels = Levels()
    open_from: int | None = None  # the first point of a surprise whose cause is not yet settled
    earlier_deg: tuple[float, float, float, float] = (0.0, 0.0, 0.0, 0.0)  # changes before the oldest


class AlignmentRecord(Struct):
    version: Literal[1, 2, 3]
    latitude: float
    longitude: float
    evidence: Evidence = Evidence()
    corrected_deg: Angles = Angles(0.0, 0.0)
    clock: int = 0
    homed: list[bool] = []
    optics: list[ScanOptics] = []
    earlier_backlash_deg: tuple[float, float] | None = None  # as an earlier release measured it
    beam_settings: tuple[float, float | None, float] | None = None  # that the optics were measured under
    homes_deg: Angles | None = None
    steps_per_degree: tuple[float, float] | None = None  # signed, as the points were counted
    tested_error_deg: float | None = None  # for `status`, which fits nothing


class EarlierRecord(Struct):
    """Versions 1 and 2, as far as they differ."""

    sightings: tuple[AlignmentPoint, ...] = ()
    backlashes_deg: list[Angles] = []
