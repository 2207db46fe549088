import random

import numpy as np
import pytest

from tests.drive.bench import PINS, Bench
from tracker.config.settings import HomeSwitch, Switch

FAST = {"max_speed_steps_per_s": 4000, "acceleration_steps_per_s2": 4000, "steps_per_degree": 2000}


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
    assert bench.shaft.angle_deg == pytest.approx(0.03)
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


def test_coils_are_released_at_rest_and_return_to_their_phase():
    bench = Bench(release_at_rest=True).move(0.01)
    bench.axis.run(bench.axis.due_s)
    assert bench.levels() == "0000"
    bench.axis.move_to(1, 1, bench.now_s)
    assert bench.levels() == "0110"


def test_an_axis_waits_for_a_disk_that_never_answers():
    assert 0 < Bench(flush_s=1e9).start(5, 1).run(3).axis.angle_deg < 0.1


def assert_on_the_ramp(bench):
    """From the steps' own times: it starts and ends at rest, and never changes speed faster than it may."""
    times_s = np.array(bench.times_s)
    speeds = np.diff(bench.angles_deg) * 2000 / np.diff(times_s)
    assert np.abs(speeds).max() == pytest.approx(4000) and not bench.shaft.stalled_steps
    assert np.abs(np.diff(speeds) / (times_s[2:] - times_s[:-2]) * 2).max() <= 4001
    assert np.abs(speeds[[0, -1]]).max() <= (2 * 4000) ** 0.5 + 0.01


@pytest.mark.parametrize("flush_s", [0, 0.06, 3])
def test_a_slow_card_never_pauses_a_slew_at_speed_and_a_power_cut_knows_its_error(flush_s):
    bench = Bench(flush_s=flush_s, **FAST).start(8)
    while bench.axis.is_moving:
        steps, slack_deg = bench.run(0.05).card.on_disk
        assert abs(bench.axis.shaft - steps) / 2000 <= max(slack_deg, 0.1)
    assert_on_the_ramp(bench)
    assert bench.shaft.angle_deg == pytest.approx(8)


@pytest.mark.parametrize("how", ["stop", "reverse", "limit", "limit switch", "home switch"])
def test_every_stop_is_on_the_ramp(how):
    extra = {
        "limit": {"limits_deg": (-5, 5)},
        "limit switch": {"max_switch": Switch(5), "limits_deg": (-9, 9), "offset_deg": 6},
        "home switch": {"home_switch": HomeSwitch(5, at_deg=4)},
    }
    bench = Bench(flush_s=0.06, **FAST, **extra.get(how, {}))
    bench.axis.halt_at_home_switch = True
    bench.start(20).run(2.2)
    if how == "stop":
        bench.axis.halt(bench.now_s)
    elif how == "reverse":
        bench.start(0)
    assert_on_the_ramp(bench.run())
    assert max(bench.angles_deg) < 5.2


def test_the_simulated_motor_stalls_on_a_jump_that_it_cannot_make():
    shaft = Bench(**FAST).shaft
    for step in range(100):
        shaft.step(1, step / 4000)
    assert shaft.stalled_steps == 99
