"""Texas Instruments ADS122C04, in single-shot mode with its amplifier bypassed (data sheet SBAS751).

Its inputs are buffered, and work a little below ground, so it suits a thermopile of any resistance.
"""

import errno

from sensors.bus import Bus, Sleep
from sensors.settings import AdcSettings

_START, _READ_DATA, _READ_REGISTER, _WRITE_REGISTER = 0x08, 0x10, 0x20, 0x40
_INPUTS = {"0-1": 0, "0-3": 2, "1-3": 5, "2-3": 6, "0": 8, "1": 9, "2": 10, "3": 11}
_SHORTED, _BYPASS, _READY = 14, 1, 0x80
_LOG_GAINS = {2.048: 0, 1.024: 1, 0.512: 2, 0.256: 2}  # a gain over 4 needs a signal that is off ground
_POLLS, _READINGS_AN_OFFSET = 10, 60


class Ads122c04:
    conversion_s = 1.1 / 20  # at 20 a second it rejects both 50 and 60 Hz
    max_count = 2**23 - 2**12  # with room for the offset

    def __init__(self, settings: AdcSettings) -> None:
        self._address = settings.i2c_address
        if not 0x40 <= self._address <= 0x4F:
            raise ValueError(f"address: an ads122c04 answers at 0x40 to 0x4f, not {self._address:#x}")
        if settings.range_v not in _LOG_GAINS:
            raise ValueError(f"range_v: an ads122c04 has the ranges {tuple(_LOG_GAINS)}")
        if settings.bits not in (None, 24):
            raise ValueError("bits: an ads122c04 has 24 bits")
        self._input, self._log_gain = _INPUTS[settings.input], _LOG_GAINS[settings.range_v]
        self.mv_per_count: float = 2048 / 2**self._log_gain / 2**23
        self._offset = self._readings = 0

    def read_count(self, bus: Bus, sleep: Sleep) -> int:
        """Less its own offset, which it measures on an internal short."""
        count = self._convert(bus, sleep, self._input)
        if self._readings % _READINGS_AN_OFFSET == 0:
            self._offset = self._convert(bus, sleep, _SHORTED)
        self._readings += 1
        return count - self._offset

    def _convert(self, bus: Bus, sleep: Sleep, code: int) -> int:
        setting = code << 4 | self._log_gain << 1 | _BYPASS
        for register, value in enumerate((setting, 0, 0)):
            bus.write_i2c_block_data(self._address, _WRITE_REGISTER + 4 * register, [value])
        bus.write_byte(self._address, _START)
        sleep(self.conversion_s)
        for _ in range(_POLLS):
            if bus.read_i2c_block_data(self._address, _READ_REGISTER + 8, 1)[0] & _READY:
                data = bus.read_i2c_block_data(self._address, _READ_DATA, 3)
                if bus.read_i2c_block_data(self._address, _READ_REGISTER, 1) != [setting]:
                    raise OSError(errno.EIO, "the chip was reset, or is another kind of chip")
                return int.from_bytes(data, "big", signed=True)
            sleep(self.conversion_s / _POLLS)
        raise OSError(errno.ETIMEDOUT, "the conversion never ended")
