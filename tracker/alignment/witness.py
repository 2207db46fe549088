"""Whether the sun is out, by the cells alone: the one witness that does not depend on the tube's aim."""

from collections import deque
from collections.abc import Mapping
from math import cos, radians, sin
from typing import NamedTuple

from sensors.instrument import Sensor
from sensors.settings import FixedPlane
from tracker.sky.clear_sky import clear_sky

SUN_IS_OUT_ABOVE = 0.75
DEAD_BELOW = 0.05  # of another cell
_LEAST_BEAM_SHARE = 0.5  # a cell that sees mostly sky says little about the sun
_LEAST_GAIN, _LIT_W_PER_M2 = 0.25, 60.0


class Plane(NamedTuple):
    """What a cell reads, the share of the beam that it takes, and what a clear sky adds to that."""

    w_per_m2: float
    beam_share: float
    sky_w_per_m2: float

    def share_of(self, beam_w_per_m2: float, sky_share: float = 1.0) -> float:
        return self.w_per_m2 / (beam_w_per_m2 * self.beam_share + sky_share * self.sky_w_per_m2)


class Sky(NamedTuple):
    """`planes` has only the cells that the sun stands well enough before."""

    elevation_deg: float
    clear_beam_w_per_m2: float
    planes: dict[str, Plane]
    dead: list[str]
    brightest_w_per_m2: float

    def sunniness(self, gains: Mapping[str, float]) -> float | None:
        """The lowest of the sound cells' readings as a share of clear sky's, or None if none can tell.

        Bright cloud can light one plane as the sun would, but seldom two.
        """
        shares = (
            plane.share_of(self.clear_beam_w_per_m2) / gain
            for name, plane in self.planes.items()
            if (gain := gains.get(name, 1.0)) > _LEAST_GAIN and name not in self.dead
        )
        return min(shares, default=None)


def read_sky(sensors: Mapping[str, Sensor], cells: Mapping[str, float], sun: tuple[float, float]) -> Sky:
    azimuth_deg, elevation_deg = sun
    elevation, planes = radians(max(elevation_deg, 0)), {}
    beam, diffuse = map(float, clear_sky(sin(elevation)))
    for name, reading in cells.items():
        plane = sensors[name].plane
        if plane == "tracking":
            plane = FixedPlane(90 - elevation_deg, azimuth_deg)
        elif not isinstance(plane, FixedPlane):
            plane = FixedPlane(0, 0)
        tilt, turn = radians(plane.tilt_deg), radians(azimuth_deg - plane.azimuth_deg)
        cos_incidence = sin(elevation) * cos(tilt) + cos(elevation) * sin(tilt) * cos(turn)
        share = max(cos_incidence - 0.05 * (1 - cos_incidence), 0)
        ground = 0.2 * (beam * sin(elevation) + diffuse) * (1 - cos(tilt)) / 2
        sky = diffuse * (1 + cos(tilt)) / 2 + ground
        if beam * share > _LEAST_BEAM_SHARE * (beam * share + sky) and elevation_deg > 0:
            planes[name] = Plane(reading, share, sky)
    brightest = max(cells.values(), default=0.0)
    floor = (
        DEAD_BELOW * min(brightest, 150) if brightest > _LIT_W_PER_M2 else -1e9
    )  # even shade has sky light
    return Sky(elevation_deg, beam, planes, [name for name in cells if cells[name] < floor], brightest)


class Steadiness:
    """For how long a value has changed no faster than a clear sky does."""

    def __init__(self, share: float, over_s: float) -> None:
        self._share, self._over_s = share, over_s
        self._recent: deque[tuple[float, float]] = deque()
        self.for_s = 0.0

    def add(self, time_s: float, value: float | None) -> None:
        recent = self._recent
        gap_s = time_s - recent[-1][0] if recent else 0.0
        if not 0 <= gap_s < 90 or not value or value < 0:
            recent.clear()
        elif recent and gap_s < 9:
            return
        while recent and time_s - recent[0][0] > self._over_s:
            recent.popleft()
        if recent and all(abs((value or 0) / old - 1) < self._share for _, old in recent):
            self.for_s += gap_s
        else:
            recent.clear()
            self.for_s = 0.0
        if value and value > 0:
            recent.append((time_s, value))
