"""Microchip MCP3424, in one-shot mode (data sheet DS22088)."""

import errno

from smbus2 import i2c_msg

from sensors.bus import Bus, Sleep
from sensors.settings import AdcSettings

_START = _NOT_READY = 0x80
_RANGES_V = (2.048, 1.024, 0.512, 0.256)
_SAMPLES_PER_S = {12: 240, 14: 60, 16: 15, 18: 3.75}
_POLLS = 10


class Mcp3424:
    def __init__(self, settings: AdcSettings) -> None:
        self._address = settings.i2c_address
        self._bits = bits = 16 if settings.bits is None else settings.bits
        if not 0x68 <= self._address <= 0x6F:
            raise ValueError(f"address: an mcp3424 answers at 0x68 to 0x6f, not {self._address:#x}")
        if not settings.input.isdigit():
            raise ValueError("input: an mcp3424 has the inputs 0 to 3, each a differential pair already")
        if settings.range_v not in _RANGES_V:
            raise ValueError(f"range_v: an mcp3424 has the ranges {_RANGES_V}")
        if bits not in _SAMPLES_PER_S:
            raise ValueError("bits: an mcp3424 has 12, 14, 16 or 18 bits")
        self._config = int(settings.input) << 5 | (bits - 12) // 2 << 2 | _RANGES_V.index(settings.range_v)
        self.conversion_s = 1.1 / _SAMPLES_PER_S[bits]
        self.max_count: int = (1 << bits - 1) - 1
        self.mv_per_count: float = settings.range_v * 1000 / (self.max_count + 1)

    def read_count(self, bus: Bus, sleep: Sleep) -> int:
        bus.write_byte(self._address, _START | self._config)
        sleep(self.conversion_s)
        for _ in range(_POLLS):
            # A block read would send a register number, which this chip takes for a new configuration.
            message = i2c_msg.read(self._address, 4 if self._bits == 18 else 3)
            bus.i2c_rdwr(message)
            *data, config = bytes(message)
            if config & ~_NOT_READY != self._config:
                raise OSError(errno.EIO, "the chip was reset, or is another kind of chip")
            if not config & _NOT_READY:
                count = int.from_bytes(data, "big") & (1 << self._bits) - 1
                return count - (1 << self._bits) if count > self.max_count else count
            sleep(self.conversion_s / _POLLS)
        raise OSError(errno.ETIMEDOUT, "the conversion never ended")
