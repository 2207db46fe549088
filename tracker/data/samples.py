"""What a stored sample is, and the description that makes its counts mean something."""

from enum import IntFlag
from typing import NamedTuple

from msgspec import Struct

from sensors.chips import make_adc
from sensors.settings import SensorSettings
from tracker.config.settings import Config
from tracker.sky import Site

QUANTITIES = ("dni", "ghi", "dhi", "poa_global")


class Flag(IntFlag):
    """The values are stored: never renumber them."""

    OFF_SUN = 1
    SCANNING = 2
    CLOCK = 4
    CLIPPED = 8
    STALE = 16
    DNI_IMPOSSIBLE = 32
    GHI_IMPOSSIBLE = 64
    DHI_IMPOSSIBLE = 128
    DNI_RARE = 256
    GHI_RARE = 512
    DHI_RARE = 1024


def flag_names(flags: int) -> str:
    return ";".join(str(flag.name).lower() for flag in Flag if flags & flag)


class Sample(NamedTuple):
    time_s: int
    flags: int
    counts: list[int | None]


class Channel(Struct, frozen=True):
    name: str
    mv_per_count: float
    max_count: int
    sensor: SensorSettings


class Layout(Struct, frozen=True):
    """The station as it was configured when the samples were taken."""

    station: str
    site: Site
    channels: tuple[Channel, ...]


def layout_of(config: Config) -> Layout:
    adcs = {name: make_adc(sensor.adc) for name, sensor in config.sensors.items()}
    channels = (
        Channel(name, adc.mv_per_count, adc.max_count, config.sensors[name]) for name, adc in adcs.items()
    )
    return Layout(config.station, config.site.place, tuple(channels))
