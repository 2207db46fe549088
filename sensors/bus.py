"""The I2C calls that the chips use, as smbus2 spells them."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

import smbus2

Sleep = Callable[[float], None]


class Bus(Protocol):
    def read_i2c_block_data(self, address: int, register: int, length: int, /) -> list[int]: ...
    def write_i2c_block_data(self, address: int, register: int, data: Sequence[int], /) -> None: ...
    def write_byte(self, address: int, value: int, /) -> None: ...
    def i2c_rdwr(self, *messages: Any) -> None: ...
    def close(self) -> None: ...


def open_bus(number: int) -> Bus:
    return smbus2.SMBus(number)


def signed_word(high: int, low: int) -> int:
    """Every chip here sends its high byte first, the reverse of an SMBus word."""
    word = high << 8 | low
    return word - 0x10000 if high & 0x80 else word
