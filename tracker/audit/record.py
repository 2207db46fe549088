"""What the audit is given: the rows of any station, with no judgement applied."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import cos, radians, sin
from typing import NamedTuple

import numpy as np

from sensors.settings import FixedPlane
from tracker.arrays import Booleans, Floats, Integers, in_spans, stretches
from tracker.audit.sunlight import UP, Plane, Sunlight, Vector, sunlight_at
from tracker.irradiance.geometry import mean_solar_days
from tracker.sky import Site
from tracker.store.findings import Effect, Finding, Span, united
from tracker.store.samples import channel_of

_NAMES = {"dni": "beam sensor", "ghi": "global cell", "dhi": "diffuse sensor", "poa_global": "poa cell"}


class Channel(NamedTuple):
    """One sensor's rows, with NaN where there is none. `dni` has them only while it was aimed at the sun.

    What glass reflects of the beam has not been added back. `tolerance` is the share by which a sound sensor
    of its kind may differ from the others (one standard deviation), and `dark_w_per_m2` that of its zero.
    """

    w_per_m2: Floats
    plane: Plane = Plane()
    tolerance: float = 0.02
    dark_w_per_m2: float = 3.0
    temp_c: Floats | None = None
    per_c: float = 0.0  # the share that has been taken off `w_per_m2` for each degree of `temp_c`


@dataclass(frozen=True)
class Record:
    """`times_s` are the middles of the rows, in order. `channels` go by the export's column names.

    There is a `dhi` only if it was measured. Any channel but `dni` and `dhi` is called a cell, of any kind.
    """

    site: Site
    times_s: Floats
    step_s: float
    channels: dict[str, Channel]
    air_c: Floats | None = None

    @cached_property
    def sun(self) -> Sunlight:
        return sunlight_at(self.site, self.times_s)

    @cached_property
    def days(self) -> Integers:
        return mean_solar_days(self.site, self.times_s)

    @property
    def cells(self) -> list[str]:
        return cells_among(self.channels)

    def with_light(self, light: dict[str, Floats]) -> "Record":
        changed = {name: self.channels[name]._replace(w_per_m2=values) for name, values in light.items()}
        record = replace(self, channels=self.channels | changed)
        vars(record).update(sun=self.sun, days=self.days)  # they are costly, and still hold
        return record

    def without(self, findings: Sequence[Finding]) -> "Record":
        """With the values that these cover missing, so that no other test is misled by them."""
        light = {}
        for name, channel in self.channels.items():
            if spans_s := united(span for f in findings if name in f.quantities for span in f.spans_s):
                light[name] = np.where(in_spans(self.times_s, spans_s), np.nan, channel.w_per_m2)
        return self.with_light(light)

    def spans_s(self, rows: Booleans) -> list[Span]:
        """Each reaches from the start of its first row to the end of its last."""
        firsts, ends = stretches(rows)
        from_s = self.times_s[firsts] // self.step_s * self.step_s
        to_s = np.maximum((self.times_s[ends - 1] // self.step_s + 1) * self.step_s, from_s + self.step_s)
        return united(zip(from_s.tolist(), to_s.tolist(), strict=True))

    def finding(
        self, test: str, names: Iterable[str], rows: Booleans, message: str, effect: Effect, is_open: bool
    ) -> Finding:
        lit = rows & (self.sun.up > 0)
        days = np.unique(self.days[lit if lit.any() else rows]).tolist()
        return Finding(test, tuple(names), tuple(self.spans_s(rows)), tuple(days), message, effect, is_open)


def normal_of_plane(plane: str | FixedPlane) -> Vector | None:
    """Of a sensor's `plane` setting."""
    if not isinstance(plane, FixedPlane) or not plane.tilt_deg:
        return None if plane == "tracking" else UP
    tilt, azimuth = radians(plane.tilt_deg), radians(plane.azimuth_deg)
    return sin(tilt) * sin(azimuth), sin(tilt) * cos(azimuth), cos(tilt)


def cells_among(names: Iterable[str]) -> list[str]:
    return [name for name in names if name not in ("dni", "dhi")]


def sensors_in_words(quantities: Iterable[str], joined_by: str = "and") -> str:
    *others, last = (f"the {_NAMES.get(name, f'{channel_of(name)} sensor')}" for name in quantities)
    return f"{', '.join(others)} {joined_by} {last}" if others else last


def sentence(text: str) -> str:
    return text[0].upper() + text[1:]
