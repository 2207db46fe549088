"""A home or limit switch, debounced. It is polled, since edge detection fails on some back ends."""

from math import inf

from gpiozero import InputDevice

from tracker.config.settings import Switch
from tracker.drive.pins import PinFactory

SETTLES_IN_S = 0.003  # longer than a motor's spike, or most of a contact's bounce
_READINGS_A_LOOK = 5


class DebouncedSwitch:
    """`is_closed` changes only when every reading has said so, in two looks or more."""

    def __init__(self, settings: Switch, factory: PinFactory) -> None:
        self._input = InputDevice(settings.pin, pull_up=settings.active == "low", pin_factory=factory)
        self.is_closed = sum(self._input.is_active for _ in range(2 * _READINGS_A_LOOK)) > _READINGS_A_LOOK
        self._differs_since_s = inf

    @property
    def is_settling(self) -> bool:
        return self._differs_since_s < inf

    def look(self, now_s: float) -> bool:
        """For a moving axis: the change must also last."""
        if not self._differs():
            self._differs_since_s = inf
        elif now_s - self._differs_since_s >= 0.999 * SETTLES_IN_S:
            self.is_closed, self._differs_since_s = not self.is_closed, inf
        else:
            self._differs_since_s = min(self._differs_since_s, now_s)
        return self.is_closed

    def read(self) -> bool:
        """Both looks at once, for a caller that cannot come back."""
        if self._differs() and self._differs():
            self.is_closed, self._differs_since_s = not self.is_closed, inf
        return self.is_closed

    def close(self) -> None:
        self._input.close()

    def _differs(self) -> bool:
        return all(self._input.is_active != self.is_closed for _ in range(_READINGS_A_LOOK))
