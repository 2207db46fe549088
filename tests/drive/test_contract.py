"""What every driver promises, judged by the true shaft."""

from functools import partial

import pytest

from tests.drive.bench import Bench
from tracker.config.settings import HomeSwitch, Switch

DRIVERS = {"h-bridge": {}, "step-dir": {"driver": "step-dir", "pins": (17, 18)}, "bulk": {"bulk": True}}


@pytest.fixture(params=DRIVERS)
def bench(request):
    return partial(Bench, **DRIVERS[request.param])


@pytest.fixture(params=[1, -1], ids=["upward", "downward"])
def way(request):
    return request.param


@pytest.mark.parametrize("hemisphere", [1, -1])
@pytest.mark.parametrize("is_reversed", [False, True])
def test_the_shaft_ends_where_the_count_says(bench, hemisphere, is_reversed):
    done = bench(hemisphere=hemisphere, reversed=is_reversed).move(1.5).move(-0.7)
    assert (done.axis.angle_deg, done.shaft.angle_deg) == pytest.approx((-0.7, -0.7))


def test_it_keeps_the_rate_and_never_passes_the_top_speed(bench):
    assert bench().move(2, rate=0.25).now_s == pytest.approx(8, abs=0.2)
    assert bench().move(2).shaft.top_steps_per_s == pytest.approx(100)


def test_no_move_passes_a_limit_and_from_outside_only_inward_is_allowed(bench, way):
    for from_deg, to_deg, ends_deg in ((89, 95, 90), (91, 95, 91), (91, 90.5, 90.5)):
        done = bench(steps=100 * from_deg * way, limits_deg=(-90, 90)).move(to_deg * way)
        assert done.shaft.angle_deg == pytest.approx(ends_deg * way)


def test_a_limit_switch_stops_it_and_lets_it_back(bench, way):
    switches = {"min_switch": Switch(5), "max_switch": Switch(6)}
    done = bench(limits_deg=(-5, 5), offset_deg=3 * way, **switches).move(5 * way)
    assert done.axis.blocked and done.shaft.angle_deg == pytest.approx(6 * way, abs=0.05)
    assert not done.start(5 * way).axis.is_moving  # or asking again would never end
    assert done.move(0).shaft.angle_deg == pytest.approx(3 * way) and not done.axis.blocked


def test_each_limit_switch_keeps_to_its_end_once_the_motor_is_found_reversed(bench, way):
    switches = {"min_switch": Switch(5), "max_switch": Switch(6)}
    done = bench(limits_deg=(-5, 5), offset_deg=3 * way, **switches)
    done.shaft.degrees_per_step *= -1
    done.axis.reverse(1, 0.0)
    assert done.move(5 * way).shaft.angle_deg == pytest.approx(6 * way, abs=0.05) and done.axis.blocked


def test_noise_on_a_switch_stops_nothing(bench):
    done = bench(max_switch=Switch(6), home_switch=HomeSwitch(5, at_deg=-3))
    done.factory.wrong_share, done.axis.halt_at_home_switch = 0.02, True
    assert done.move(30).shaft.angle_deg == pytest.approx(30) and not done.axis.crossing


def test_it_notes_where_the_home_switch_closed(bench):
    done = bench(home_switch=HomeSwitch(5, at_deg=-1), offset_deg=0.4).move(-3)
    assert done.axis.crossing == (pytest.approx(-1.4, abs=0.03), True)


def test_a_halt_leaves_the_count_true(bench):
    done = bench().start(50).run(1)
    done.axis.halt(done.now_s)
    assert 0.5 < done.run().shaft.angle_deg < 1.1 and done.axis.angle_deg == pytest.approx(
        done.shaft.angle_deg
    )


def test_take_up_steps_are_not_position(bench):
    done = bench(backlash_deg=0.3).move(1).move(0.5)
    assert (done.axis.angle_deg, done.shaft.angle_deg, done.axis.motor_deg) == pytest.approx((0.5, 0.5, 0.35))
