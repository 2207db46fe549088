"""A panel's voltage and current, through an INA219 or an INA226."""

import errno

from sensors.instrument import Gauge
from sensors.probes import Counts, Probe, Wires, WrongReadingError, meter_probe
from sensors.settings import MeterSettings


class Power(Gauge, frozen=True, kw_only=True):
    meter: MeterSettings

    def light_probes(self) -> list[Probe]:
        meter = meter_probe(self.meter)

        def read(wires: Wires) -> Counts:
            counts = meter.read(wires)
            for count, signal, what in zip(counts, meter.signals, ("voltage", "current"), strict=True):
                if abs(count or 0) >= (signal.max_count or 0):
                    raise WrongReadingError(errno.ERANGE, f"the {what} is beyond the meter's range")
            return counts

        return [meter._replace(read=read)]


KIND = Power
