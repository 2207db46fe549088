"""Decides when the pump runs. Pure: the service and the estimate both use it."""

from collections.abc import Callable, Mapping, Sequence
from math import inf
from typing import cast

from tracker.config.cooling import CoolingSettings

Temperatures = Mapping[str, Sequence[float | None]]  # each thermometer's °C, by place
Power = Callable[[float], float | None]  # the panel's watts at this temperature, in the present light


class Thermostat:
    """A failed thermometer or frost stops the pump at once. Nothing else cuts a minimum time short."""

    def __init__(self, settings: CoolingSettings, now_s: float) -> None:
        self._settings = settings
        self.is_on, self.reason = False, "it has just started"
        self._switched_s = now_s  # so that a service that keeps restarting does not work the relay
        self._frost_s = -inf
        self._started_at_c = 0.0

    def note_frost(self, at_s: float) -> None:
        self._frost_s = max(self._frost_s, at_s)

    def decide(self, now_s: float, temperatures: Temperatures, power_w: Power, is_dry: bool = False) -> bool:
        every = [celsius for place in temperatures.values() for celsius in place]
        if any(celsius is not None and celsius <= self._settings.frost_c for celsius in every):
            self.note_frost(now_s)
        if None in every:
            is_on, self.reason = False, "a thermometer gives no reading"
        elif now_s - self._frost_s <= self._settings.thaw_s:
            is_on, self.reason = False, "frost"
        elif is_dry:
            is_on, self.reason = False, "it seems to move no water"
        else:
            means = {place: sum(cast(list[float], c)) / len(c) for place, c in temperatures.items() if c}
            is_on, self.reason = self._wish(now_s - self._switched_s, means, power_w)
            if is_on and not self.is_on:
                self._started_at_c = means["cooled"]
        if is_on != self.is_on:
            self.is_on, self._switched_s = is_on, now_s
        return is_on

    def _wish(self, since_s: float, means_c: dict[str, float], power_w: Power) -> tuple[bool, str]:
        settings, panel_c = self._settings, means_c["cooled"]
        if self.is_on and since_s < settings.min_on_s:
            return True, "cooling"
        if (panel_c <= settings.off_below_c) if self.is_on else (panel_c < settings.on_above_c):
            return False, "the panel is cool"
        if not self.is_on and since_s < settings.min_off_s:
            return False, "resting"
        if self.is_on:
            cool_w, hot_w = power_w(panel_c), power_w(means_c.get("uncooled", self._started_at_c))
        else:
            cool_w, hot_w = power_w(means_c.get("air", settings.water_c)), power_w(panel_c)
        if cool_w is None or hot_w is None:
            return False, "the gain cannot be predicted"
        if cool_w - hot_w <= settings.pump_w:
            return False, "it would cost more than it gains"
        return True, "cooling"
