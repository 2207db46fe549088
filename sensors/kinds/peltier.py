"""A blackened Peltier module. `mv` is its open-circuit voltage, and `temp_c` that of its cold face."""

from collections.abc import Sequence
from math import e
from typing import Annotated

from msgspec import Meta

from sensors.instrument import Curve, Input, Number, Readings, Sensor
from sensors.probes import Probe, adc_probe
from sensors.settings import AdcSettings

_LEAD_S, _SLOPE_REACH_S = 10, 2


def bilinear(c: Sequence[float], mv: Number, celsius: Number) -> Number:
    return c[0] + c[1] * mv + c[2] * celsius + c[3] * mv * celsius


def unlagged(c: Sequence[float], mv: Number, celsius: Number, before_mv: Number, after_mv: Number) -> Number:
    """A first-order lag is undone by adding its time constant times the slope."""
    return bilinear(c, mv + c[4] * (after_mv - before_mv) / (2 * _SLOPE_REACH_S), celsius)


def network(c: Sequence[float], mv: Number, celsius: Number) -> Number:
    """Each unit's two weights, its bias and its output weight; and last, the output's bias."""
    units = (c[first : first + 4] for first in range(0, len(c) - 1, 4))
    return c[-1] + sum(out / (1 + e ** -(a * mv + b * celsius + bias)) for a, b, bias, out in units)


class PeltierAdcSettings(AdcSettings, frozen=True):
    range_v: float = 0.512


class Peltier(Sensor, frozen=True, kw_only=True):
    adc: PeltierAdcSettings
    w_per_m2_per_mv: Annotated[float, Meta(gt=0, le=1e5)] = 3.5

    finest_step_s = 10

    def light_probes(self) -> list[Probe]:
        return [adc_probe(self.adc)]

    def irradiance(self, readings: Readings) -> Number:
        return readings["mv"] * self.w_per_m2_per_mv

    def curves(self) -> dict[str, Curve]:
        now, start = (Input("mv"), Input("temp_c")), {"b1": 0, "b2": self.w_per_m2_per_mv, "b3": 0, "b4": 0}
        around = (Input("mv", -_SLOPE_REACH_S), Input("mv", _SLOPE_REACH_S))
        return {
            "bilinear": Curve("b1 + b2 V + b3 T + b4 V T, with V in mV and T in °C", now, bilinear, start),
            "lag": Curve(
                "b1 + b2 U + b3 T + b4 U T, with U = V + tau_s · dV/dt in mV, and T in °C",
                now + around,
                unlagged,
                start | {"tau_s": 12},
            ),
            "network": Curve(
                f"5 sigmoid units, fed V and T from {_LEAD_S} s later",
                (Input("mv", _LEAD_S), Input("temp_c", _LEAD_S)),
                network,
                hidden_units=5,
            ),
        }


KIND = Peltier
