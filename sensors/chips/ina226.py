"""Texas Instruments INA226, in triggered mode (data sheet SBOS547). The current comes from the shunt
register.
"""

import errno

from sensors.bus import Bus, Sleep, signed_word
from sensors.settings import MeterSettings

_CONFIG, _SHUNT, _BUS, _MASK, _READY = 0, 1, 2, 6, 0x08
_COMMAND = [0x45, 0x23]  # the mean of 16 conversions of 1.1 ms, of both, once
_SHUNT_V_PER_COUNT, _POLLS = 2.5e-6, 10


class Ina226:
    mv_per_count = 1.25
    max_voltage_count, max_current_count = 28800, 32767  # 36 V, and 81.9 mV
    conversion_s = 1.1 * 2 * 16 * 0.0011

    def __init__(self, settings: MeterSettings) -> None:
        self._address = settings.address
        if not 0x40 <= self._address <= 0x4F:
            raise ValueError(f"address: an ina226 answers at 0x40 to 0x4f, not {self._address:#x}")
        self.ma_per_count = 1000 * _SHUNT_V_PER_COUNT / settings.shunt_ohm

    def read_counts(self, bus: Bus, sleep: Sleep) -> tuple[int, int]:
        """The voltage at VBUS, and the current from IN+ to IN−."""
        bus.write_i2c_block_data(self._address, _CONFIG, _COMMAND)
        sleep(self.conversion_s)
        for _ in range(_POLLS):
            if bus.read_i2c_block_data(self._address, _MASK, 2)[1] & _READY:
                voltage, current = (
                    signed_word(*bus.read_i2c_block_data(self._address, r, 2)) for r in (_BUS, _SHUNT)
                )
                if bus.read_i2c_block_data(self._address, _CONFIG, 2) != _COMMAND:
                    raise OSError(errno.EIO, "the chip was reset, or is another kind of chip")
                return voltage, current
            sleep(self.conversion_s / _POLLS)
        raise OSError(errno.ETIMEDOUT, "the conversion never ended")
