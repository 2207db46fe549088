"""How chips, pins and planes are described in the configuration."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

Address = Annotated[int, Meta(ge=0x03, le=0x77)]
BusNumber = Annotated[int, Meta(ge=0, le=255)]
Pin = Annotated[int, Meta(ge=0, le=27)]
AdcInput = Literal["0", "1", "2", "3", "0-1", "0-3", "1-3", "2-3"]


class AdcSettings(Struct, frozen=True):
    chip: Literal["ads1115", "ads1015", "mcp3424", "ads122c04"]
    address: Address | None = None
    input: AdcInput = "0"
    range_v: float = 0.256
    bits: int | None = None
    bus: BusNumber = 1

    @property
    def i2c_address(self) -> int:
        return self.address or {"mcp3424": 0x68, "ads122c04": 0x40}.get(self.chip, 0x48)


class Lm35AdcSettings(AdcSettings, frozen=True):
    range_v: float = 1.024


class ThermometerSettings(Struct, frozen=True):
    """An LM35 has `adc` and `lowest_c`; the others have `address` and `bus`."""

    chip: Literal["tmp175", "tmp275", "lm75", "lm35"]
    address: Address = 0x48
    bus: BusNumber = 1
    adc: Lm35AdcSettings | None = None
    lowest_c: Annotated[float, Meta(ge=-55, le=20)] = 2.0


class MeterSettings(Struct, frozen=True):
    chip: Literal["ina219", "ina226"] = "ina219"
    address: Address = 0x40
    shunt_ohm: Annotated[float, Meta(ge=0.0001, le=1000)] = 0.1
    range_v: float = 0.32
    bus: BusNumber = 1


class OutputSettings(Struct, frozen=True):
    pin: Pin
    active: Literal["high", "low"] = "high"


class FixedPlane(Struct, frozen=True):
    tilt_deg: Annotated[float, Meta(ge=0, le=180)]
    azimuth_deg: Annotated[float, Meta(ge=0, le=360)]
