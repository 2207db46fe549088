"""Texas Instruments LM35 (data sheet SNIS159), read through an ADC."""

from sensors.bus import Bus, Sleep
from sensors.chips import make_adc
from sensors.settings import AdcSettings

_MV_PER_C, _HIGHEST_C = 10.0, 150.0


class Lm35:
    def __init__(self, adc: AdcSettings, lowest_c: float) -> None:
        self._adc = make_adc(adc)
        self.conversion_s = self._adc.conversion_s
        self.celsius_per_count = self._adc.mv_per_count / _MV_PER_C
        self._lowest = max(lowest_c / self.celsius_per_count, -self._adc.max_count)
        self._highest = min(_HIGHEST_C / self.celsius_per_count, self._adc.max_count - 1)

    def read_count(self, bus: Bus, sleep: Sleep) -> int | None:
        """None outside its range: on one supply, frost and a broken wire both look like 0 V."""
        count = self._adc.read_count(bus, sleep)
        return count if self._lowest <= count <= self._highest else None
