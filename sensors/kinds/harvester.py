"""A panel that its energy harvester holds at a fraction of Voc. `mv` and `ma` are its working point."""

from collections.abc import Sequence
from math import inf
from typing import Annotated

from msgspec import Meta

from sensors.instrument import Curve, Input, Number, Readings, Sensor
from sensors.probes import Counts, Probe, Wires, meter_probe
from sensors.settings import MeterSettings

_OPEN_BELOW_OF_IMP, _OPEN_ABOVE_OF_VOC = 0.005, 0.7


def current_at_25_c_ma(
    current_ma: Number, voc_v: Number, alpha_0: float, alpha_r: float, beta_0: float, beta_r: float
) -> Number:
    return (current_ma - beta_0 - alpha_0 * voc_v) / (beta_r + alpha_r * voc_v)


class Harvester(Sensor, frozen=True, kw_only=True):
    voc_v: Annotated[float, Meta(ge=0.3, le=26)]
    imp_ma: Annotated[float, Meta(ge=0.1, le=1e5)]
    meter: MeterSettings = MeterSettings()
    voc_fraction: Annotated[float, Meta(ge=0.5, le=0.95)] = 0.81

    under_glass = True
    trusted_w_per_m2 = (50.0, inf)

    def light_probes(self) -> list[Probe]:
        meter = meter_probe(self.meter)
        mv_per_count, ma_per_count = (signal.per_count for signal in meter.signals)

        def read(wires: Wires) -> Counts:
            """A harvester lets go of a lit panel to measure Voc, and when its store is full."""
            voltage, current = meter.read(wires)
            is_lit = (voltage or 0) * mv_per_count > _OPEN_ABOVE_OF_VOC * 1000 * self.voc_v
            is_idle = (current or 0) <= max(2, _OPEN_BELOW_OF_IMP * self.imp_ma / ma_per_count)
            return voltage, None if is_lit and is_idle else current

        return [meter._replace(read=read)]

    def irradiance(self, readings: Readings) -> Number:
        return 1000 * readings["ma"] / self.imp_ma

    def curves(self) -> dict[str, Curve]:
        line = {"slope": 1000 / self.imp_ma, "intercept": 0}
        return {
            "compensated": Curve(
                "slope · I25 + intercept, with I25 = (I − β0 − alpha_0 Voc) / (βR + alpha_r Voc) in mA, "
                f"β0 = −{self.voc_v:g} alpha_0 and βR = 1 − {self.voc_v:g} alpha_r",
                (Input("ma"), Input("mv")),
                self._compensated,
                line | {"alpha_0": 0, "alpha_r": 0},
            ),
            "line": Curve("slope · I + intercept", (Input("ma"),), lambda c, ma: c[0] * ma + c[1], line),
        }

    def _compensated(self, c: Sequence[float], ma: Number, mv: Number) -> Number:
        """The line can absorb any β0 and βR, so they are those that make I25 equal I at the rated Voc."""
        slope, intercept, alpha_0, alpha_r = c
        betas = (-alpha_0 * self.voc_v, 1 - alpha_r * self.voc_v)
        return (
            slope * current_at_25_c_ma(ma, mv / 1000 / self.voc_fraction, alpha_0, alpha_r, *betas)
            + intercept
        )


KIND = Harvester
