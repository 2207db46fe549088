import random

import numpy as np
import pytest
from gpiozero.pins.mock import MockFactory
from msgspec.structs import replace

from tracker.config.settings import AxisSettings
from tracker.drive.axis import Axis
from tracker.drive.position import Count

PINS = (17, 18, 27, 22)


class Bench:
    def __init__(self, count=(0, 0, 0), hemisphere=1, **changes):
        self.now_s, self.factory, self.times_s, self.states, self.disk_is_free = (
            0.0,
            MockFactory(),
            [],
            [],
            True,
        )
        settings = replace(AxisSettings("h-bridge", PINS, 100.0), **changes)
        self.axis = Axis(
            settings, hemisphere, self.factory, Count(*count), lambda *_: None, self.flush, lambda: self.now_s
        )
        self.axis.set_backlash(settings.backlash_deg)

    def flush(self):
        return self.disk_is_free

    def levels(self):
        return "".join(str(int(self.factory.pin(pin).state)) for pin in self.axis.settings.pins)

    def move(self, target_deg, rate=1e9, late_s=lambda: 0):
        self.axis.move_to(target_deg, rate, self.now_s)
        while self.axis.is_moving:
            self.now_s = self.axis.due_s + late_s()
            self.axis.run(self.now_s)
            self.times_s.append(self.now_s)
            self.states.append(self.levels())
        return self


def test_full_and_half_steps_follow_the_published_order():
    assert Bench().move(0.04).states == ["0110", "0101", "1001", "1010"]
    assert Bench(step_mode="half").move(0.04).states == ["0010", "0110", "0100", "0101"]


@pytest.mark.parametrize(
    ("hemisphere", "flipped", "first"), [(-1, False, "1001"), (1, True, "1001"), (-1, True, "0110")]
)
def test_the_hemisphere_and_reversed_each_flip_the_motor(hemisphere, flipped, first):
    assert Bench(hemisphere=hemisphere, reversed=flipped).move(0.01).states == [first]


def test_step_dir_pulses_once_a_step_and_enables_low():
    bench = Bench(driver="step-dir", pins=PINS[:3])
    assert bench.levels() == "001"
    assert bench.move(0.05).levels() == "010"
    assert bench.move(0.03).levels() == "000"
    assert sum(change.state for change in bench.factory.pin(17).states) == 7
    bench.axis.close()
    assert bench.levels() == "001"


@pytest.mark.parametrize("top", [100, 105, 400])
def test_time_lost_to_stalls_is_regained_gently_and_only_with_speed_to_spare(top):
    stalls_s = iter([0.03 * (n % 100 == 50) for n in range(1000)])
    gaps_s = np.diff(Bench(max_speed_steps_per_s=top).move(10, 1, lambda: next(stalls_s)).times_s)
    assert gaps_s.min() > 0.00899 and np.convolve(gaps_s, np.ones(10), "valid").min() > 9.89 / top
    assert gaps_s.mean() == pytest.approx(0.01 if top == 400 else 0.0103, rel=0.002)


def test_jitter_costs_no_speed_and_a_late_step_is_not_made_up():
    rng = random.Random(1)
    assert np.diff(Bench().move(10, late_s=lambda: rng.uniform(0, 5e-4)).times_s).mean() == pytest.approx(
        0.01, 1e-3
    )
    assert np.diff(Bench().move(10, late_s=lambda: rng.choice([0, 0, 0.05])).times_s).min() > 0.00899


def test_acceleration_ramps_up_and_down():
    gaps_s = np.diff(Bench(acceleration_steps_per_s2=50).move(5).times_s)
    assert gaps_s[[0, -1]].min() > 0.07
    assert gaps_s.min() == pytest.approx(0.01)
    assert np.abs(np.diff(1 / gaps_s**2)).max() <= 2 * 50 + 1e-3


def test_take_up_steps_are_not_position():
    bench = Bench(backlash_deg=0.3).move(1)
    bench.states.clear()
    assert len(bench.move(0.5).states) == 50 + 30
    assert bench.axis.angle_deg == 0.5


def test_coils_are_released_at_rest_and_return_to_their_phase():
    bench = Bench(release_at_rest=True).move(0.01)
    bench.axis.run(bench.axis.due_s)
    assert bench.levels() == "0000"
    bench.axis.move_to(1, 1, bench.now_s)
    assert bench.levels() == "0110"


def test_no_move_passes_a_limit_and_from_outside_only_inward_is_allowed():
    assert Bench((8900, 0, 0), limits_deg=(-90, 90)).move(95).axis.angle_deg == 90
    assert Bench((9100, 0, 0), limits_deg=(-90, 90)).move(95).axis.angle_deg == 91
    assert Bench((9100, 0, 0), limits_deg=(-90, 90)).move(90.5).axis.angle_deg == 90.5


def test_an_axis_waits_for_a_slow_disk():
    bench = Bench()
    bench.disk_is_free = False
    bench.axis.move_to(5, 1, 0)
    for _ in range(100):
        bench.axis.run(bench.axis.due_s)
    assert 0 < bench.axis.angle_deg <= 0.05
