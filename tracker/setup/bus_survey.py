"""Finds the chips on an I2C bus. It only reads, so nothing on the bus is set up or disturbed."""

from contextlib import suppress
from typing import NamedTuple

from smbus2 import i2c_msg

from sensors.bus import Bus

_TMP175_ADDRESSES = (*range(0x28, 0x30), 0x35, 0x36, 0x37, *range(0x48, 0x50), *range(0x70, 0x78))


class Found(NamedTuple):
    role: str  # the key that it goes under
    chip: str
    address: int

    def __str__(self) -> str:
        return f"{self.chip}@{self.address:#x}"


def survey(bus: Bus) -> list[Found]:
    """An ADS1015 looks like an ADS1115, and an LM75 or TMP275 like a TMP175."""
    found = []
    for address in sorted({*_TMP175_ADDRESSES, *range(0x40, 0x50), *range(0x68, 0x70)}):
        with suppress(OSError):
            if known := _identify(bus, address):
                found.append(Found(*known, address))
    return found


def _identify(bus: Bus, address: int) -> tuple[str, str] | None:
    if 0x68 <= address < 0x70:  # an MCP3424 repeats its configuration after the data; a clock does not
        bus.i2c_rdwr(message := i2c_msg.read(address, 6))
        return ("adc", "mcp3424") if len({byte & 0x7F for byte in bytes(message)[3:]}) == 1 else None
    first, second = (int.from_bytes(bus.read_i2c_block_data(address, at, 2), "big") for at in (0, 1))
    if 0x40 <= address < 0x50 and (address < 0x48 or first == 0x399F):  # the INA219's value after a reset
        return "meter", "ina219"
    # An idle ADS1x15 has its top bit set and its comparator off; a thermometer's top bit reads as 0.
    is_adc = 0x48 <= address < 0x4C and second & 0x8003 == 0x8003
    return ("adc", "ads1115") if is_adc else ("thermometer", "tmp175")
