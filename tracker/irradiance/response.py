"""A calibrated sensor's response: irradiance = (mV − dark) × scale × (1 + the sum of its terms)."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from msgspec import Struct

from sensors.instrument import Input, Sensor
from tracker.arrays import Booleans, Floats
from tracker.irradiance.geometry import glass_transmission, incidence
from tracker.sky import Site
from tracker.sky.clear_sky import air_mass


class Term(Struct, frozen=True):
    """Held at `low` or `high` outside the fitted range. If its value is unknown, it does nothing."""

    name: str
    slope: float
    centre: float
    low: float
    high: float

    def effect(self, values: Floats) -> Floats:
        return np.asarray(self.slope * np.nan_to_num(np.clip(values, self.low, self.high) - self.centre))


class Response(Struct, frozen=True):
    """The rough scale is the one that the clear-sky index was fitted with."""

    dark_mv: float
    w_per_m2_per_mv: float
    rough_w_per_m2_per_mv: float
    terms: tuple[Term, ...] = ()

    def suits(self, sensor: Sensor) -> bool:
        return not sensor.curves()

    def irradiance(self, conditions: "Conditions") -> Floats:
        signal_mv = conditions.signal - self.dark_mv
        rough = signal_mv * self.rough_w_per_m2_per_mv
        effects = sum(term.effect(conditions.term(term.name, rough)) for term in self.terms)
        return signal_mv * self.w_per_m2_per_mv * (1 + effects)


def _clear_sky_of_calibrations(cos_zenith: Floats) -> tuple[Floats, Floats]:
    """Beam and diffuse. Stored calibrations were fitted with this formula, so it must not change."""
    return 1353 * 0.7 ** (air_mass(cos_zenith) ** 0.678), 110 * np.sqrt(np.maximum(cos_zenith, 0.001))


@dataclass(frozen=True)
class Conditions:
    """What the station itself knows at each sample of one channel."""

    site: Site
    sun: Floats
    channel: str
    sensor: Sensor
    inputs: Mapping[Input, Floats]

    @property
    def signal(self) -> Floats:
        return self.inputs[self.sensor.inputs()[0]]

    def of_rows(self, rows: Booleans) -> "Conditions":
        return replace(self, sun=self.sun[rows], inputs={item: v[rows] for item, v in self.inputs.items()})

    def term(self, name: str, rough_w_per_m2: Floats) -> Floats:
        """NaN where it cannot be known."""
        if name == "temperature":
            return self.inputs[Input("temp_c")]
        if name == "log_air_mass":
            return np.log(air_mass(self.sun[:, 2]) * self.site.standard_pressure_hpa / 1013.25)
        if self.channel == "beam":  # it faces the sun, and sees no sky
            cos_incidence, cos_tilt = np.ones(len(self.sun)), -np.ones(len(self.sun))
        else:
            cos_incidence, cos_tilt = incidence(self.sensor, self.sun)
        beam, sky = _clear_sky_of_calibrations(self.sun[:, 2])
        clear = beam * np.maximum(cos_incidence, 0) + sky * (1 + cos_tilt) / 2
        index = np.clip(rough_w_per_m2 / np.maximum(clear, 10) / self.sensor.concentration, 0.05, 1.5)
        if name == "angle":  # the glass takes from the beam, so only when the sun is out
            return (1 - glass_transmission(cos_incidence)) * np.clip(2 * index - 0.8, 0, 1)
        return np.log(index)
