"""One axis on a bench, with any driver, judged by a true shaft."""

from msgspec.structs import replace

from tracker.config.settings import AxisSettings
from tracker.drive.position import Count
from tracker.drive.stepper import StepperAxis
from tracker.sim.electronics.pins import WiredFactory
from tracker.sim.mechanics.bulk_axis import BulkAxis
from tracker.sim.mechanics.shaft import Shaft

PINS = (17, 18, 27, 22)


class Card:
    """A journal whose flushes take `flush_s`. `on_disk` is all that a power cut would leave."""

    def __init__(self, now, flush_s):
        self._now, self.flush_s, self._flushes = now, flush_s, []
        self._shaft = self._slack_deg = 0

    def save(self, shaft, play, phase):
        self._shaft = shaft

    def save_slack(self, slack_deg):
        self._slack_deg = slack_deg

    def request_flush(self):
        self._flushes.append((self._now() + self.flush_s, self._shaft, self._slack_deg))
        return len(self._flushes) - 1

    def has_flushed(self, ticket):
        return self._now() >= self._flushes[ticket][0]

    @property
    def on_disk(self):
        return next((flush[1:] for flush in reversed(self._flushes) if flush[0] <= self._now()), (0, 0))


class Bench:
    def __init__(self, bulk=False, steps=0, hemisphere=1, flush_s=0.0, offset_deg=0.0, **changes):
        self.now_s, self.times_s, self.states, self.angles_deg = 0.0, [], [], []
        settings, now = replace(AxisSettings("h-bridge", PINS, 100.0), **changes), lambda: self.now_s
        self.shaft = Shaft(settings, hemisphere, offset_deg + steps / 100, None, (0, 1), now)
        self.factory, self.card = WiredFactory([self.shaft], {}, not bulk), Card(now, flush_s)
        count = Count(steps, 0, 0)
        if bulk:
            self.axis = BulkAxis(settings, hemisphere, self.factory, count, self.card, self.shaft)
        else:
            self.axis = StepperAxis(settings, hemisphere, lambda: self.factory, count, self.card, now)
        self.axis.set_backlash(settings.backlash_deg)

    def levels(self):
        return "".join(str(int(self.factory.pin(pin).state)) for pin in self.axis.settings.pins)

    def start(self, target_deg, rate=1e9):
        self.axis.move_to(target_deg, rate, self.now_s)
        return self

    def run(self, for_s=1e4, late_s=lambda: 0):
        until_s = self.now_s + for_s
        while self.axis.is_moving and self.axis.due_s <= until_s:
            self.now_s, before = self.axis.due_s + late_s(), self.axis.count
            self.axis.run(self.now_s)
            if self.axis.count != before:
                self.times_s.append(self.now_s)
                self.states.append(self.levels())
                self.angles_deg.append(self.axis.motor_deg)
        return self

    def move(self, target_deg, rate=1e9, late_s=lambda: 0):
        return self.start(target_deg, rate).run(late_s=late_s)
