"""How a sensor is described in the configuration."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

Address = Annotated[int, Meta(ge=0x03, le=0x77)]
BusNumber = Annotated[int, Meta(ge=0, le=255)]
AdcInput = Literal["0", "1", "2", "3", "0-1", "0-3", "1-3", "2-3"]


class AdcSettings(Struct, frozen=True):
    chip: Literal["ads1115", "ads1015", "mcp3424"]
    address: Address | None = None
    input: AdcInput = "0"
    range_v: float = 0.256
    bits: int | None = None
    bus: BusNumber = 1

    @property
    def i2c_address(self) -> int:
        return self.address or (0x68 if self.chip == "mcp3424" else 0x48)


class ThermometerSettings(Struct, frozen=True):
    chip: Literal["tmp175", "tmp275", "lm75"]
    address: Address = 0x48
    bus: BusNumber = 1


class FixedPlane(Struct, frozen=True):
    tilt_deg: Annotated[float, Meta(ge=0, le=180)]
    azimuth_deg: Annotated[float, Meta(ge=0, le=360)]


class SensorSettings(Struct, frozen=True):
    adc: AdcSettings
    kind: Literal["photodiode", "cell"] | None = None
    plane: Literal["horizontal", "tracking"] | FixedPlane = "horizontal"
    thermometer: ThermometerSettings | None = None
    w_per_m2_per_mv: Annotated[float, Meta(gt=0, le=1e5)] = 12.5
    temperature_coefficient_per_c: Annotated[float, Meta(ge=-0.01, le=0.01)] = 0.0005
    half_angle_deg: Annotated[float, Meta(ge=1, le=6)] = 2.43
