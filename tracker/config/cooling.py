"""The settings of a panel that a pump cools."""

from typing import Annotated

from msgspec import Meta, Struct

from sensors.instrument import Instrument
from sensors.probes import Probe, Signal, thermometer_probe
from sensors.settings import OutputSettings, ThermometerSettings

Celsius = Annotated[float, Meta(ge=0, le=100)]
Seconds = Annotated[float, Meta(ge=0, le=86400)]
COOLING_CHANNEL = "cooling"


class PanelSettings(Struct, frozen=True):
    """From the data sheet, at 1000 W/m² and 25 °C."""

    vmp_v: Annotated[float, Meta(gt=0, le=300)]
    imp_a: Annotated[float, Meta(gt=0, le=50)]
    voc_v: Annotated[float, Meta(gt=0, le=300)]
    isc_a: Annotated[float, Meta(gt=0, le=50)]
    cells: Annotated[int, Meta(ge=1, le=400)]
    isc_a_per_c: Annotated[float, Meta(ge=-0.05, le=0.05)] = 0.0
    power_percent_per_c: Annotated[float, Meta(ge=-1, le=-0.1)] | None = None
    ideality: Annotated[float, Meta(ge=0.8, le=2.5)] | None = None
    band_gap_ev: Annotated[float, Meta(ge=0.6, le=2)] = 1.12


class CoolingSettings(Instrument, frozen=True, kw_only=True):
    relay: OutputSettings
    panel: PanelSettings
    cooled: tuple[ThermometerSettings, ...]
    uncooled: tuple[ThermometerSettings, ...] = ()
    air: ThermometerSettings | None = None
    irradiance: str = "poa"
    pump_w: Annotated[float, Meta(gt=0, le=10000)] = 3.6
    on_above_c: Celsius = 40.0
    off_below_c: Celsius = 32.0
    min_on_s: Seconds = 60.0
    min_off_s: Seconds = 120.0
    water_c: Celsius = 30.0
    frost_c: Annotated[float, Meta(ge=3, le=30)] = 5.0
    thaw_s: Seconds = 7200.0
    cooled_power: str | None = None
    uncooled_power: str | None = None

    def thermometers(self) -> dict[str, list[ThermometerSettings]]:
        return {"cooled": [*self.cooled], "uncooled": [*self.uncooled], "air": [self.air] if self.air else []}

    def probes(self) -> list[Probe]:
        return [
            thermometer_probe(chip, place if place == "air" else f"{place}[{i}]", f"{place}{i + 1}_temp_c")
            for place, chips in self.thermometers().items()
            for i, chip in enumerate(chips)
        ]

    def signals(self) -> tuple[Signal, ...]:
        return (*Instrument.signals(self), Signal("pump", 1), Signal("doubts", 1))
