"""The mount as the guest's kernel drove it, from the record of its outputs alone."""

import struct

import numpy as np

from tests.support import DECLINATION_PINS, HOUR_PINS

STEPS_PER_DEGREE = {HOUR_PINS: 2133.333, DECLINATION_PINS: 800}
_RING = [(1, 0, 1, 0), (0, 1, 1, 0), (0, 1, 0, 1), (1, 0, 0, 1)]


class PinRecord:
    def __init__(self, path):
        self.path = path

    def changes(self):
        data = self.path.read_bytes()
        return [(ns / 1e9, high) for ns, high in struct.iter_unpack("<QI", data[: len(data) // 12 * 12])]

    def are_all_low(self):
        return not self.changes()[-1][1]

    def steps(self, pins):
        """The time and count of each step. A rotor falls into the nearest state when its coils come on."""
        steps, count, was_off = [(0.0, 0)], 0, True
        for time_s, high in self.changes():
            state = tuple(high >> pin & 1 for pin in pins)
            assert state[:2] != (1, 1) and state[2:] != (1, 1), "both pins of a coil were high"
            was_off = was_off or not any(state)
            if state in _RING:
                turn = (_RING.index(state) - count + 1) % 4 - 1
                assert turn != 2 or was_off, "the field jumped two steps"
                count, was_off = count + turn, False
                steps += [(time_s, count)] * bool(turn)
        return np.array(steps)

    def axes_deg(self, time_s=np.inf):
        found = ((self.steps(pins), scale) for pins, scale in STEPS_PER_DEGREE.items())
        return np.array([steps[steps[:, 0] <= time_s][-1, 1] / scale for steps, scale in found])

    def most_steps_in_a_second(self):
        times = (np.sort(self.steps(pins)[:, 0]) for pins in STEPS_PER_DEGREE)
        return max(
            (np.searchsorted(times_s, times_s + 1) - np.arange(len(times_s))).max() for times_s in times
        )
