"""Texas Instruments TMP175 and TMP275 (data sheet SBOS288), and the LM75 that they extend."""

from sensors.bus import Bus, Sleep, signed_word
from sensors.settings import ThermometerSettings

COUNTS_PER_C = 256
_TEMPERATURE, _CONFIG = 0, 1
_TWELVE_BITS = 0x60
_READS_BETWEEN_CHECKS = 10


class Tmp175:
    def __init__(self, settings: ThermometerSettings) -> None:
        self._address = settings.address
        self._config = [0 if settings.chip == "lm75" else _TWELVE_BITS]  # an LM75 has no resolution field
        self._defined_bits = -128 if settings.chip == "lm75" else -1  # its seven low bits are undefined
        self._reads_until_check = 0
        self._last_count: int | None = None

    def read_count(self, bus: Bus, sleep: Sleep) -> int | None:
        """The temperature in 1/256 °C, or None while the chip's first conversion runs."""
        previous, self._last_count = self._last_count, None
        count = signed_word(*bus.read_i2c_block_data(self._address, _TEMPERATURE, 2)) & self._defined_bits
        self._reads_until_check -= 1
        if previous is None or count == 0 or self._reads_until_check <= 0:
            self._reads_until_check = _READS_BETWEEN_CHECKS
            # A brown-out silently returns the chip to 9 bits, and to 0 °C for one conversion.
            if bus.read_i2c_block_data(self._address, _CONFIG, 1)[0] & 0x7F != self._config[0]:
                bus.write_i2c_block_data(self._address, _CONFIG, self._config)
                return None
        self._last_count = count
        return None if count == 0 and previous != 0 else count
