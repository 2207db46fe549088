"""Whether the sun is out, by the fixed cells: the one evidence that does not depend on the tube's aim."""

from collections.abc import Mapping
from math import cos, radians, sin
from typing import NamedTuple

from sensors.instrument import Sensor
from sensors.settings import FixedPlane
from tracker.sky.clear_sky import clear_sky_at

SUNSHINE_ABOVE = 0.75  # of the clear-sky index
_LEAST_BEAM_SHARE = 0.5  # a cell that sees mostly sky says little about the sun
_DEAD_BELOW = 0.02  # of a clear sky's light; hardly any overcast is as dark
_LEAST_GAIN, _SOUND_GAINS, _GAIN_FOLLOWS_IN_S = 0.25, (0.8, 1.3), 300.0
_CLEAR_BEAMS = (0.6, 1.45)  # as shares of the formula's
_GLASS_LOSS, _ALBEDO = 0.05, 0.2


class Plane(NamedTuple):
    """What a cell reads, the share of the beam that it takes, and what a clear sky adds to that."""

    w_per_m2: float
    beam_share: float
    sky_w_per_m2: float

    def over(self, beam_w_per_m2: float) -> float:
        return self.w_per_m2 / (beam_w_per_m2 * self.beam_share + self.sky_w_per_m2)


class Sky(NamedTuple):
    """The index is the least among the cells that can tell: bright cloud seldom lights two planes."""

    elevation_deg: float
    clear_beam_w_per_m2: float
    clear_sky_index: float | None
    brightest_w_per_m2: float = 0.0
    may_be_sunny: bool = True  # by the cells that work, whether or not they face the sun
    planes: Mapping[str, Plane] = {}

    @property
    def is_sunny(self) -> bool:
        return (self.clear_sky_index or 0) > SUNSHINE_ABOVE


class ReferenceCells:
    """`gains` is what each cell reads, of what the beam implies, so that one with a wrong scale still
    serves."""

    def __init__(self, sensors: Mapping[str, Sensor], gains: dict[str, float]) -> None:
        self._planes, self._gains = {name: sensor.plane for name, sensor in sensors.items()}, gains

    def read(self, cells: Mapping[str, float], azimuth_deg: float, elevation_deg: float) -> Sky:
        elevation = radians(max(elevation_deg, 0))
        beam, diffuse = clear_sky_at(height := sin(elevation))
        planes, indexes, brightness = {}, [], []
        for name, w_per_m2 in cells.items():
            plane = self._planes[name]
            if not isinstance(plane, FixedPlane):
                plane = FixedPlane((90 - elevation_deg) * (plane == "tracking"), azimuth_deg)
            tilt, turn = radians(plane.tilt_deg), radians(azimuth_deg - plane.azimuth_deg)
            facing = height * cos(tilt) + cos(elevation) * sin(tilt) * cos(turn)
            sky = diffuse * (1 + cos(tilt)) / 2 + _ALBEDO * (beam * height + diffuse) * (1 - cos(tilt)) / 2
            cell, gain = (
                Plane(w_per_m2, max(facing - _GLASS_LOSS * (1 - facing), 0), sky),
                self._gains.get(name, 1.0),
            )
            works = gain > _LEAST_GAIN and cell.over(beam) > _DEAD_BELOW
            brightness += [cell.over(beam) / gain] * works
            if (
                beam * cell.beam_share > _LEAST_BEAM_SHARE * (beam * cell.beam_share + sky)
                and elevation_deg > 0
            ):
                planes[name] = cell
                indexes += brightness[-1:] * works
        may_be_sunny = max(brightness, default=1.0) > 0.5
        brightest = max(cells.values(), default=0.0)
        return Sky(elevation_deg, beam, min(indexes, default=None), brightest, may_be_sunny, planes)

    def learn(self, sky: Sky, beam_w_per_m2: float, gap_s: float) -> None:
        """From a beam that is steady, and whose aim is proven."""
        if _CLEAR_BEAMS[0] < beam_w_per_m2 / sky.clear_beam_w_per_m2 < _CLEAR_BEAMS[1]:
            for name, plane in sky.planes.items():
                share, gain = plane.over(beam_w_per_m2), self._gains.get(name, 1.0)
                wanted = 1.0 if _SOUND_GAINS[0] < share < _SOUND_GAINS[1] else share
                self._gains[name] = gain + (wanted - gain) * min(gap_s / _GAIN_FOLLOWS_IN_S, 1)
