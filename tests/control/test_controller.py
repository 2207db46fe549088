"""The controller on made-up facts, with no station round it."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from tests.support import SAMPLE, at, ideal_axes_deg
from tracker.acquisition.states import State
from tracker.acquisition.steering import Steering
from tracker.config.load import load_config
from tracker.control.controller import Controller
from tracker.control.memory import Memory
from tracker.mount.geometry import Angles
from tracker.mount.messages import BackgroundJob, Facts, Notice, Reading
from tracker.mount.outbox import Outbox
from tracker.mount.position_bound import PositionBound, PositionEvent
from tracker.pointing.alignment import Alignment
from tracker.pointing.record import AlignmentPoint
from tracker.pointing.sun_time import SunClock
from tracker.sky import Sun
from tracker.sky.sun import aim_point
from tracker.station.mount.alignment_file import empty_record

CONFIG, NOON_S = load_config(SAMPLE), at("2027-03-21T19:30Z")
SUN = Sun(CONFIG.site.place)
SUNNY, OVERCAST = {"global": 880.0}, {"global": 200.0}


def on_the_sun(time_s):
    return Angles(*(float(deg[0]) for deg in ideal_axes_deg(time_s, 32.22969, -110.95534, 786)))


def point_at(time_s, aside_deg=0.0, sigma_deg=0.003):
    (hour_deg, declination_deg), sun = on_the_sun(time_s), aim_point(SUN, time_s)
    return AlignmentPoint(time_s, hour_deg + aside_deg, declination_deg, sun, sun, sigma_deg, "scan")


class Rig:
    """A mount that has had a day of scans."""

    def __init__(self, config=CONFIG):
        self.memory = Memory(steering=Steering(State.LOCKED, is_proven=True))
        self.outbox = Outbox(self.memory.alerts, NOON_S)
        self.alignment, clock = Alignment(empty_record(config.site)), SunClock(SUN, self.outbox, True, 0)
        self.controller = Controller(config, self.alignment, self.memory, self.outbox, clock, (False, False))
        for hours in range(-28, -19):
            self.add(point_at(NOON_S + 3600 * hours))
        self.outbox.outputs.clear()

    def add(self, point):
        self.controller.learner.add(point)
        return self.work()

    def work(self):
        while job := next((out for out in self.outbox.outputs if isinstance(out, BackgroundJob)), None):
            self.outbox.outputs.remove(job)
            job.work()()
        return self

    def watch(self, minutes, beam, cells):
        declination_deg = on_the_sun(NOON_S)[1]
        for second in range(0, 60 * minutes, 30):
            now_s = NOON_S + second
            angles = Angles(SUN.at(now_s).hour_angle_deg, declination_deg)
            self.controller.decide(Facts(now_s, second, angles))
            self.controller.observe(Reading(now_s, second, angles, angles, beam, cells))
        return self.controller.decide(Facts(now_s, second, angles))


def test_a_dark_tube_in_sunshine_is_unproven_and_under_cloud_is_not():
    assert Rig().watch(12, 0.0, SUNNY).is_unproven
    decision = Rig().watch(30, 0.0, OVERCAST)
    assert decision.on_sun and not decision.is_unproven


def test_a_bad_point_is_outvoted_and_blames_nothing():
    rig = Rig().add(point_at(NOON_S, aside_deg=0.6))
    for minutes in (15, 60, 120):
        rig.add(point_at(NOON_S + 60 * minutes))
    assert rig.alignment.miss(point_at(NOON_S + 9000)) == pytest.approx((0, 0), abs=0.01)
    assert not [out for out in rig.outbox.outputs if isinstance(out, Notice) and out.key]


def test_a_rough_point_moves_the_model_less_than_a_sharp_one():
    later = point_at(NOON_S + 60)
    sharp, rough = (
        Rig().add(point_at(NOON_S, 0.015, sigma)).alignment.miss(later)[0] for sigma in (0.002, 0.1)
    )
    assert abs(rough) < abs(sharp) / 5


def test_a_correction_made_while_a_fit_is_in_flight_is_kept():
    rig = Rig()
    rig.controller.learner.add(point_at(NOON_S))
    rig.controller.learner.note_correction(0, 2.0)
    assert rig.work().alignment.miss(point_at(NOON_S + 60, 2.0)._replace(corrected_deg=Angles(2, 0))) == (
        pytest.approx((0, 0), abs=0.01)
    )
    assert rig.alignment.record.corrected_deg == (2, 0) and len(rig.alignment.scans) == 10


def test_with_no_safe_place_an_axis_stands_still_and_says_so():
    rig = Rig()
    rig.controller.decide(Facts(NOON_S, 0, Angles(-30, 0)))
    rig.memory.position.bounds[0].slack_deg = 200
    decision = rig.controller.decide(Facts(NOON_S, 0, Angles(-30, 0)))
    assert decision.moves[0].rate_deg_per_s == 0 and "travel" in rig.memory.alerts


@settings(max_examples=200, derandomize=True, database=None)
@given(st.lists(st.floats(-100, 100), min_size=2, max_size=8), st.integers(0, 7), st.integers(0, 7))
def test_the_bound_holds_the_error_of_any_one_jam(counts_deg, jams_at, frees_at):
    bound, error_deg = PositionBound(), 0.0
    bound.fix(counts_deg[0])
    for index, count_deg in enumerate(counts_deg[1:]):
        error_deg -= (count_deg - counts_deg[index]) * (jams_at <= index <= frees_at)
        bound.note(count_deg, may_jam=True)
        assert bound.least_deg - 1e-9 <= error_deg <= bound.most_deg + 1e-9


@pytest.mark.parametrize("way", [1, -1])
def test_a_lost_mount_keeps_to_where_either_limit_is_safe(way):
    hour = replace(CONFIG.mount.hour_axis, limits_deg=(-100.0, 100.0))
    rig = Rig(replace(CONFIG, mount=replace(CONFIG.mount, hour_axis=hour)))
    bound = rig.memory.position.bounds[0]
    bound.fix(0.0)
    bound.note(30.0 * way, may_jam=True)  # so the shaft may be 30° short
    rig.memory.position.handle(PositionEvent.SUN_LOST)
    rig.controller.travel.refresh()
    limits_deg = rig.controller.travel.safe_axes(Angles(30 * way, 0))[0].limits_deg
    assert sorted(way * deg for deg in limits_deg) == pytest.approx([-70, 100], abs=0.1)
