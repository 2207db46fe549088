"""A thermopile pyrheliometer or pyranometer, with its millivolts on a converter."""

from typing import Annotated

from msgspec import Meta

from sensors.instrument import HalfAngle, Number, Radiometer, Readings, SlopeAngle, TimeConstant
from sensors.probes import Probe, adc_probe
from sensors.settings import AdcSettings


class Thermopile(Radiometer, frozen=True, kw_only=True):
    adc: AdcSettings
    uv_per_w_per_m2: Annotated[float, Meta(ge=0.1, le=1e4)]
    impedance_ohm: Annotated[float, Meta(ge=0, le=1e7)] | None = None  # for `doctor`
    half_angle_deg: HalfAngle = 2.5  # these two are WMO's for a pyrheliometer
    slope_angle_deg: SlopeAngle | None = 1.0
    time_constant_s: TimeConstant = 1.7  # a third of a 95 % time of 5 s

    @property
    def w_per_m2_per_mv(self) -> float:
        return 1000 / self.uv_per_w_per_m2

    def light_probes(self) -> list[Probe]:
        return [adc_probe(self.adc)]

    def irradiance(self, readings: Readings) -> Number:
        return readings["mv"] * self.w_per_m2_per_mv


KIND = Thermopile
