"""Where the sun stands for each row, and what a cloudless sky would give there."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from tracker.arrays import Floats
from tracker.irradiance.geometry import glass_transmission, sun_vectors
from tracker.irradiance.quality import extraterrestrial_w_per_m2
from tracker.sky import Site
from tracker.sky.clear_sky import clear_sky

_SOLAR_CONSTANT_W_PER_M2 = 1366.1
_THINNER_FOR_EACH_KM = 0.1  # Laue (1970) has 0.14 for a high sun, which is too much for a low one
_ALBEDO = 0.2
_COSINES = np.linspace(0, 1, 51)
_THROUGH_GLASS = glass_transmission(_COSINES)

Vector = tuple[Any, Any, Any]  # east, north and up: numbers, or arrays that broadcast

UP = (0.0, 0.0, 1.0)


class Plane(NamedTuple):
    """With no `normal`, it faces the sun."""

    normal: Vector | None = UP
    under_glass: bool = False


@dataclass(frozen=True)
class Sunlight:
    east: Floats
    north: Floats
    up: Floats
    outside_w_per_m2: Floats
    elevation_m: float

    def rows(self, which: Any) -> "Sunlight":
        arrays = (self.east, self.north, self.up, self.outside_w_per_m2)
        east, north, up, outside = (values[which] for values in arrays)
        return Sunlight(east, north, up, outside, self.elevation_m)

    @cached_property
    def height(self) -> Floats:
        """The cosine of the zenith angle, and 0 at night."""
        return np.maximum(self.up, 0)

    @cached_property
    def level_w_per_m2(self) -> Floats:
        """What a level plane would get with no air."""
        return self.outside_w_per_m2 * self.height

    @cached_property
    def clear(self) -> tuple[Floats, Floats]:
        """Beam and diffuse."""
        beam, diffuse = clear_sky(self.height)
        thinning = min(_THINNER_FOR_EACH_KM * self.elevation_m / 1000, 0.5) * np.minimum(2.5 * self.height, 1)
        nearness = self.outside_w_per_m2 / _SOLAR_CONSTANT_W_PER_M2
        return (beam + (_SOLAR_CONSTANT_W_PER_M2 - beam) * thinning) * nearness, diffuse * nearness

    def normal(self, plane: Plane) -> Vector:
        return (self.east, self.north, self.up) if plane.normal is None else plane.normal

    def facing(self, plane: Plane) -> Floats:
        """The share of the beam that it takes, through any glass."""
        east, north, up = self.normal(plane)
        share = np.maximum(self.east * east + self.north * north + self.up * up, 0) * (self.up > 0)
        return np.asarray(share * np.interp(share, _COSINES, _THROUGH_GLASS) if plane.under_glass else share)

    def on_plane(self, plane: Plane, dni: Any, dhi: Any) -> Floats:
        """Hay and Davies (1980), over grey ground."""
        cos_tilt, facing = self.normal(plane)[2], self.facing(plane)
        halo = dhi * np.clip(dni / self.outside_w_per_m2, 0, 1) * np.minimum(self.height / 0.15, 1)
        ground = _ALBEDO * (dni * self.height + dhi) * (1 - cos_tilt) / 2
        direct = (dni + halo / np.maximum(self.height, 0.01)) * facing
        return np.asarray(direct + (dhi - halo) * (1 + cos_tilt) / 2 + ground)

    def clear_on(self, plane: Plane) -> Floats:
        return self.on_plane(plane, *self.clear)


def sunlight_at(site: Site, times_s: Floats) -> Sunlight:
    east, north, up = np.ascontiguousarray(sun_vectors(site, times_s).T)
    return Sunlight(east, north, up, extraterrestrial_w_per_m2(times_s), site.elevation_m)
