"""A record in blocks of five minutes, over which sensors of any speed can be compared."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from tracker.arrays import Booleans, Floats, Integers, runs
from tracker.audit.evidence import greatest_near, jumps
from tracker.audit.record import Channel, Record, cells_among
from tracker.audit.sunlight import Plane, Sunlight
from tracker.irradiance.geometry import mean_solar_days
from tracker.sky import Site
from tracker.store.findings import Effect, Finding

BLOCK_S = 300.0
DARK_BEAM_W_PER_M2 = 25.0  # the sky around the sun can give a tube nearly as much
_STEADY_WITHIN, _STEADY_FOR_S, _DIMMEST_STEADY_W_PER_M2 = 0.006, 900, 30.0
_LONGEST_STEP_FOR_STEADINESS_S, _CLOUD_BELOW = 1200, 0.8


@dataclass(frozen=True)
class Scene:
    """While explanations are tried, `light`, `planes` and `sun` may have a row of blocks for each trial.

    A channel is `steady` where it changes as smoothly as only a cloudless sky does, whatever its scale.
    """

    site: Site
    times_s: Floats
    step_s: float
    sun: Sunlight
    channels: dict[str, Channel]  # for what they say of each sensor; their rows are not the blocks'
    light: dict[str, Floats]
    planes: dict[str, Plane]
    steady: dict[str, Booleans]
    is_lit: Booleans  # the beam sensor sees the sun
    temp_c: Floats  # the lowest that any thermometer reads

    @property
    def cells(self) -> list[str]:
        return cells_among(self.light)

    @cached_property
    def days(self) -> Integers:
        return mean_solar_days(self.site, self.times_s)

    @property
    def weight(self) -> float:
        """Of a block's evidence. A longer mean counts for more, but not in proportion."""
        return float(np.sqrt(self.step_s / BLOCK_S))

    def rows(self, which: Any) -> "Scene":
        return replace(
            self,
            times_s=self.times_s[which],
            sun=self.sun.rows(which),
            light={name: values[which] for name, values in self.light.items()},
            steady={name: values[which] for name, values in self.steady.items()},
            is_lit=self.is_lit[which],
            temp_c=self.temp_c[which],
        )

    def with_light(self, light: dict[str, Floats]) -> "Scene":
        return replace(self, light=self.light | light)

    def finding(
        self,
        test: str,
        names: tuple[str, ...],
        seen: slice,
        touched: slice,
        message: str,
        effect: Effect,
        is_open: bool,
    ) -> Finding:
        """It was `seen` in some blocks, and may have `touched` more. A block at each end may be part bad."""
        times_s, margin_s = self.times_s[touched], self.step_s / 2 + min(self.step_s, BLOCK_S)
        days, is_day = mean_solar_days(self.site, self.times_s[seen]), self.sun.up[seen] > 0
        span_s = (float(times_s[0] - margin_s) // 60 * 60, -(-float(times_s[-1] + margin_s - 1) // 60) * 60)
        listed = tuple(np.unique(days[is_day] if is_day.any() else days).tolist())
        return Finding(test, names, (span_s,), listed, message, effect, is_open)


def scene_of(record: Record) -> Scene:
    step_s = max(record.step_s, BLOCK_S)
    which = runs(record.times_s // BLOCK_S)[1]
    counts = np.bincount(which)

    def means(values: Floats) -> Floats:
        """Of whole blocks only: under broken cloud, a part cannot be compared with the others' whole."""
        return np.asarray(np.bincount(which, values) / counts)

    times_s, sun = means(record.times_s), record.sun
    east, north, up, outside = map(means, (sun.east, sun.north, sun.up, sun.outside_w_per_m2))
    light = {name: means(channel.w_per_m2) for name, channel in record.channels.items()}
    thermometers = [record.air_c, *(channel.temp_c for channel in record.channels.values())]
    temps_c = [np.full(len(times_s), np.nan), *(means(c) for c in thermometers if c is not None)]
    scene = Scene(
        record.site,
        times_s,
        step_s,
        Sunlight(east, north, up, outside, sun.elevation_m),
        record.channels,
        light,
        {name: channel.plane for name, channel in record.channels.items()},
        {name: is_steady(times_s, values, step_s) for name, values in light.items()},
        light["dni"] > DARK_BEAM_W_PER_M2 if "dni" in light else np.zeros(len(times_s), dtype=bool),
        np.fmin.reduce(temps_c),
    )
    for name in scene.cells:
        scene.steady[name] &= scene.is_lit | ~_is_a_smooth_cloud(scene, name)
    return scene


def _is_a_smooth_cloud(scene: Scene, name: str) -> Booleans:
    """Stratus can be as steady as a clear sky. It shows by being far dimmer than the day's steady best."""
    with np.errstate(invalid="ignore", divide="ignore"):
        index = np.where(
            scene.steady[name] & (scene.sun.up > 0.1),
            scene.light[name] / scene.sun.clear_on(scene.planes[name]),
            0,
        )
    which = runs(scene.days)[1]
    best = np.maximum.reduceat(index, np.flatnonzero(np.diff(which, prepend=-1)))
    return np.asarray(index < _CLOUD_BELOW * np.minimum(best, 1)[which])


def is_steady(times_s: Floats, values: Floats, step_s: float) -> Booleans:
    if step_s > _LONGEST_STEP_FOR_STEADINESS_S:
        return np.zeros(len(values), dtype=bool)
    shares = jumps(times_s, values, step_s) / np.maximum(values, _DIMMEST_STEADY_W_PER_M2)
    worst = greatest_near(shares, max(2, round(_STEADY_FOR_S / step_s)))
    return np.asarray((worst < _STEADY_WITHIN * step_s / BLOCK_S) & (values > _DIMMEST_STEADY_W_PER_M2))
