"""Texas Instruments INA219, in triggered mode (data sheet SBOS448).

The current comes from the shunt register: the chip's own arithmetic silently gives 0 after a reset.
"""

import errno

from sensors.bus import Bus, Sleep, signed_word
from sensors.settings import MeterSettings

_CONFIG, _SHUNT, _BUS = 0, 1, 2
_WIDE_BUS_RANGE, _BOTH_ONCE, _READY = 0x2000, 0x0003, 0x02
_MEAN_OF_16, _MEAN_OF_16_S = 0b1100, 0.00851
_RANGES_V = (0.04, 0.08, 0.16, 0.32)
_SHUNT_V_PER_COUNT = 10e-6
_POLLS = 10


class Ina219:
    mv_per_count = 4.0
    max_voltage_count = 6500  # its inputs take 26 V, whatever the range
    conversion_s = 1.1 * 2 * _MEAN_OF_16_S

    def __init__(self, settings: MeterSettings) -> None:
        self._address = settings.address
        if not 0x40 <= self._address <= 0x4F:
            raise ValueError(f"address: an ina219 answers at 0x40 to 0x4f, not {self._address:#x}")
        if settings.range_v not in _RANGES_V:
            raise ValueError(f"range_v: an ina219 has the ranges {_RANGES_V}")
        word = _WIDE_BUS_RANGE | _RANGES_V.index(settings.range_v) << 11
        word |= _MEAN_OF_16 << 7 | _MEAN_OF_16 << 3 | _BOTH_ONCE
        self._command = [word >> 8, word & 0xFF]
        self.ma_per_count = 1000 * _SHUNT_V_PER_COUNT / settings.shunt_ohm
        self.max_current_count = round(settings.range_v / _SHUNT_V_PER_COUNT)

    def read_counts(self, bus: Bus, sleep: Sleep) -> tuple[int, int]:
        """The voltage at IN−, and the current from IN+ to IN−."""
        bus.write_i2c_block_data(self._address, _CONFIG, self._command)
        sleep(self.conversion_s)
        for _ in range(_POLLS):
            high, low = bus.read_i2c_block_data(self._address, _BUS, 2)
            if low & _READY:
                current = signed_word(*bus.read_i2c_block_data(self._address, _SHUNT, 2))
                if bus.read_i2c_block_data(self._address, _CONFIG, 2) != self._command:
                    raise OSError(errno.EIO, "the chip was reset, or is another kind of chip")
                return (high << 8 | low) >> 3, current
            sleep(self.conversion_s / _POLLS)
        raise OSError(errno.ETIMEDOUT, "the conversion never ended")
