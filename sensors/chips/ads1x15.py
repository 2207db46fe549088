"""Texas Instruments ADS1115 and ADS1015, in single-shot mode (data sheets SBAS444 and SBAS473)."""

import errno

from sensors.bus import Bus, Sleep, signed_word
from sensors.settings import AdcSettings

_RESULT, _CONFIG = 0, 1
_START, _SINGLE_SHOT, _COMPARATOR_OFF = 0x8000, 0x0100, 0x0003
_INPUTS = ("0-1", "0-3", "1-3", "2-3", "0", "1", "2", "3")
_RANGES_V = (6.144, 4.096, 2.048, 1.024, 0.512, 0.256)
# Rate code, samples a second and bits. Slow rates average away noise and mains hum.
_MODELS = {"ads1115": (1, 16, 16), "ads1015": (0, 128, 12)}
_POLLS = 10


class Ads1x15:
    def __init__(self, settings: AdcSettings) -> None:
        rate_code, samples_per_s, bits = _MODELS[settings.chip]
        self._address = settings.i2c_address
        if not 0x48 <= self._address <= 0x4B:
            raise ValueError(f"address: an {settings.chip} answers at 0x48 to 0x4b, not {self._address:#x}")
        if settings.range_v not in _RANGES_V:
            raise ValueError(f"range_v: an {settings.chip} has the ranges {_RANGES_V}")
        if settings.bits not in (None, bits):
            raise ValueError(f"bits: an {settings.chip} has {bits} bits")
        word = _START | _SINGLE_SHOT | _COMPARATOR_OFF | rate_code << 5
        word |= _INPUTS.index(settings.input) << 12 | _RANGES_V.index(settings.range_v) << 9
        self._command = [word >> 8, word & 0xFF]
        self._unused_bits = 16 - bits
        self.conversion_s = 1.1 / samples_per_s  # the chip's oscillator may be 10 % slow
        self.max_count: int = (1 << bits - 1) - 1
        self.mv_per_count: float = settings.range_v * 1000 / (self.max_count + 1)

    def read_count(self, bus: Bus, sleep: Sleep) -> int:
        bus.write_i2c_block_data(self._address, _CONFIG, self._command)
        sleep(self.conversion_s)
        for _ in range(_POLLS):
            config = bus.read_i2c_block_data(self._address, _CONFIG, 2)
            if config == self._command:  # the start bit reads 1 again once the result is in
                return signed_word(*bus.read_i2c_block_data(self._address, _RESULT, 2)) >> self._unused_bits
            if config[0] & 0x80:
                raise OSError(errno.EIO, "the chip was reset, or is another kind of chip")
            sleep(self.conversion_s / _POLLS)
        raise OSError(errno.ETIMEDOUT, "the conversion never ended")
