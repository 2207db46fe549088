"""A cell that a MOSFET switches between open and short circuit. `mv` is its Voc, and `ma` its Isc."""

import errno
from collections.abc import Callable, Sequence
from math import e, inf
from typing import Annotated

from msgspec import Meta

from sensors.instrument import Curve, Input, Number, Readings, Sensor
from sensors.probes import Counts, Probe, Wires, WrongReadingError, meter_probe
from sensors.settings import MeterSettings, OutputSettings

_FILL_FACTOR = 0.78
_CLEARLY_LIT_COUNTS = 100  # 0.4 V of the cell, or 1 mV across the shunt


def reciprocal(c: Sequence[float], x: Number) -> Number:
    return 1 / (c[0] + c[1] / x)


def power(c: Sequence[float], x: Number) -> Number:
    return e ** c[0] * x ** c[1]


def square(c: Sequence[float], x: Number) -> Number:
    return (c[0] + c[1] * x) ** 2


class Solarmeter(Sensor, frozen=True, kw_only=True):
    mosfet: OutputSettings
    meter: MeterSettings = MeterSettings()
    settle_s: Annotated[float, Meta(ge=0.001, le=0.4)] = 0.02
    efficiency: Annotated[float, Meta(ge=0.01, le=0.5)] = 0.16
    area_m2: Annotated[float, Meta(ge=1e-6, le=1)] = 0.004056

    under_glass = True
    trusted_w_per_m2 = (-inf, 2500.0)

    def light_probes(self) -> list[Probe]:
        meter = meter_probe(self.meter)

        def read(wires: Wires) -> Counts:
            open_voltage, leak = meter.read(wires)  # the cell has stood open since the last sample
            try:
                wires.drive(self.mosfet, True)
                wires.sleep(self.settle_s)
                short_voltage, short_current = meter.read(wires)
            finally:
                wires.drive(self.mosfet, False)
            _check_switching(open_voltage or 0, leak or 0, short_voltage or 0, short_current or 0)
            return open_voltage, short_current

        return [meter._replace(read=read, takes_s=2 * (meter.takes_s + self.settle_s))]

    def x(self, isc_ma: Number, voc_mv: Number) -> Number:
        return voc_mv * isc_ma / 1e6 / (self.efficiency * self.area_m2)

    def irradiance(self, readings: Readings) -> Number:
        return _FILL_FACTOR * self.x(readings["ma"], readings["mv"])

    def curves(self) -> dict[str, Curve]:
        def of_x(text: str, shape: Callable[[Sequence[float], Number], Number], a: float, b: float) -> Curve:
            return Curve(
                f"{text}, with x = Voc · Isc / ({self.efficiency:g} · {self.area_m2:g} m²)",
                (Input("ma"), Input("mv")),
                lambda c, isc_ma, voc_mv: shape(c, abs(self.x(isc_ma, voc_mv)) + 1e-9),
                {"a": a, "b": b},
            )

        return {
            "reciprocal": of_x("1 / (a + b / x)", reciprocal, 0, 1 / _FILL_FACTOR),
            "power": of_x("exp(a + b ln x)", power, 0, 1),
            "square": of_x("(a + b x)²", square, 10, 0.015),
        }


def _check_switching(open_voltage: int, leak: int, short_voltage: int, short_current: int) -> None:
    if open_voltage > _CLEARLY_LIT_COUNTS and short_voltage > 0.9 * open_voltage:
        raise WrongReadingError(errno.EIO, "the MOSFET does not short the cell")
    if leak > _CLEARLY_LIT_COUNTS and leak > short_current / 2:
        raise WrongReadingError(errno.EIO, "the MOSFET does not open the cell")


KIND = Solarmeter
