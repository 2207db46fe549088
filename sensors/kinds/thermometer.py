"""A thermometer by itself: in the shade for the air, or on the back of a panel."""

from sensors.instrument import Gauge
from sensors.probes import Probe


class Thermometer(Gauge, frozen=True, kw_only=True):
    def light_probes(self) -> list[Probe]:
        if self.thermometer is None:
            raise ValueError("thermometer: missing; write it like {chip: tmp175, address: 0x49}")
        return []


KIND = Thermometer
