"""A photodiode across a load: its voltage is in proportion to the light."""

from typing import Annotated

from msgspec import Meta

from sensors.instrument import STANDARD_C, Number, Radiometer, Readings
from sensors.probes import Probe, adc_probe
from sensors.settings import AdcSettings

Coefficient = Annotated[float, Meta(ge=-0.01, le=0.01)]


class Photodiode(Radiometer, frozen=True, kw_only=True):
    adc: AdcSettings
    w_per_m2_per_mv: Annotated[float, Meta(gt=0, le=1e5)] = 12.5
    temperature_coefficient_per_c: Coefficient = 0.001  # the S1087-01's (Hamamatsu KSPD1039E)
    silicon: bool = True  # false for a sensor with a flat spectral response

    def light_probes(self) -> list[Probe]:
        return [adc_probe(self.adc)]

    def irradiance(self, readings: Readings) -> Number:
        """King's temperature term (Sandia)."""
        warming = self.temperature_coefficient_per_c * (readings["temp_c"] - STANDARD_C)
        return readings["mv"] * self.w_per_m2_per_mv * (1 - warming)


KIND = Photodiode
