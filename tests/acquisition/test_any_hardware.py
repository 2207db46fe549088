"""Hardware and owners that the station was not tuned on: it keeps the beam, or says that it cannot."""

import random

import pytest

from tests.any_hardware import HOPELESS, THERMOPILE, judge_hopeless, sensors_with, sunny_minutes
from tests.mishaps import DAY_S, Watched
from tests.support import at, fault, site
from tracker.sim.world import World

START, THIRD_NOON = "2027-04-10T07:30Z", "2027-04-12T19:20Z"
ROUGH = {"polar_altitude_error_deg": 1.4, "polar_azimuth_error_deg": -2.6}
ROUGH |= {"hour_offset_deg": -0.8, "declination_offset_deg": 1.1}
PYRHELIOMETER = {"slope_angle_deg": 1, "time_constant_s": 1.7}


def station(directory, days, *faults, start=START, mount=None, **options):
    options |= {"mount": ROUGH | (mount or {}), "alignment": {"auto": True}}
    return Watched(directory, start, faults, **options).run_for(days * DAY_S)


def on_the_last_day(run):
    """The share of sunny minutes with a beam, and the 95th percentile of the error."""
    sunny = sunny_minutes(run)
    sunny = sunny[sunny.time_s > run.world.time_s - DAY_S]
    kept = run.export(60).dni.reindex(sunny.index).notna().mean()
    return kept, sunny.pointing_error_deg[sunny.state == "tracking"].quantile(0.95)


@pytest.mark.parametrize(
    ("options", "within_deg"),
    [
        ({"beam_sensor": PYRHELIOMETER, "sensors": sensors_with(THERMOPILE)}, 0.05),
        ({"beam_sensor": {"slope_angle_deg": 1.8, "time_constant_s": 1}}, 0.05),
        ({"beam_sensor": {"time_constant_s": 0.5}}, 0.02),
        ({"mount": {"hour_backlash_deg": 0.35, "declination_backlash_deg": 1}}, 0.02),
    ],
    ids=["pyrheliometer", "wide photodiode", "lag", "play"],
)
def test_it_aligns_and_measures_what_it_was_not_told(tmp_path, options, within_deg):
    run = station(tmp_path, 4, **options)
    kept, error_deg = on_the_last_day(run)
    assert kept > 0.98 and error_deg < within_deg and not run.alerts()
    optics = run.simulation.station.mount.controller.learner.optics
    assert optics.lag_s == pytest.approx(options.get("beam_sensor", {}).get("time_constant_s", 0), abs=0.25)
    play_deg = list(options.get("mount", {}).values()) or [axis.backlash_deg for axis in run.config.axes]
    assert optics.backlash_deg == pytest.approx(play_deg, abs=0.04)


@pytest.mark.parametrize("wind_deg", [0.05, 0.1])
@pytest.mark.long_after_first
def test_a_wobble_keeps_the_beam_and_is_named(tmp_path, wind_deg):
    run = station(tmp_path, 3, mount={"wind_deg": wind_deg})
    assert on_the_last_day(run)[0] > 0.98 and ["wobbles" in text for text in run.alerts()] == [True]


@pytest.mark.parametrize(
    "faults", [[], [fault("2026-12-03T10:00Z", "hour-jam", 1800)]], ids=["set-up", "jam"]
)
@pytest.mark.long_after_first
def test_a_sun_that_stays_under_ten_degrees_is_found(tmp_path, faults):
    run = station(tmp_path, 5, *faults, start="2026-11-30T22:20Z", site=site(60.2, 25))
    kept, error_deg = on_the_last_day(run)
    assert kept > 0.9 and error_deg < 0.2 and len(run.wrong_and_unflagged()) <= 15


def typed(time, words):
    return fault(time, "command", words=words)


def test_a_dark_tube_is_refused_and_a_forced_point_is_outvoted(tmp_path):
    commands = {"19:20": "jog --hour 20", "19:40": "align", "19:45": "align --force"}
    run = station(tmp_path, 4, *(typed(f"2027-04-12T{time}Z", words) for time, words in commands.items()))
    assert "is dark" in run.events("note")[0][1]
    kept, error_deg = on_the_last_day(run)
    assert kept > 0.98 and error_deg < 0.03 and len(run.wrong_and_unflagged()) <= 15
    assert not [text for text in run.alerts() if "slipped" in text]


def test_a_forgotten_hold_alerts_within_hours(tmp_path):
    run = station(tmp_path, 2.65, typed(THIRD_NOON, "jog --hour 20"))
    assert run.alert_keys() == {"hold"} and not run.obey("resume").run_for(600).alert_keys()


def test_a_limit_switch_that_sticks_in_a_scan_ends_it_and_alerts(tmp_path):
    run = station(tmp_path, 0.4, declination={"max_switch": {"pin": 6}})
    run.simulation.machine.factory.pin(6).source = lambda: False
    is_scanning = run.run_for(DAY_S).trace().state == "scanning"
    assert is_scanning.rolling(40).sum().max() < 40 and run.alert_keys()


def test_lost_steps_are_named_with_bounded_work(tmp_path):
    run = station(tmp_path, 5, fault(START, "steps-lost", share=0.02))
    assert "steps-hour" in run.alert_keys()
    assert (sunny_minutes(run).query("days_before >= 2").state == "scanning").mean() < 0.1


def test_spikes_do_not_delay_the_first_scan(tmp_path, monkeypatch):
    sensed, rng = World.sensed_w_per_m2, random.Random(1)
    monkeypatch.setattr(
        World, "sensed_w_per_m2", lambda *what: -100 if rng.random() < 0.002 else sensed(*what)
    )
    run = station(tmp_path, 1 / 12, start="2027-04-10T16:00Z")
    assert run.status()["aligning"]["state"] == "locked"


@pytest.mark.parametrize(
    "behind_days", [100, 400, 8 * 365, 20_900], ids=["100 days", "400 days", "2019", "1970"]
)
@pytest.mark.long_after_first
def test_a_clock_that_boots_far_behind_and_is_set_by_hand(tmp_path, behind_days):
    boot = "2027-04-11T18:00Z"
    faults = [fault(boot, "clock-unsynchronised"), fault(boot, "crash", 600)]
    run = station(tmp_path, 2.5, *faults, fault(boot, "clock-step", 1200, by_s=-behind_days * DAY_S))
    assert at(run.status()["time"]) == pytest.approx(run.world.time_s, abs=10)
    assert run.export().index[-1].timestamp() == pytest.approx(run.world.time_s, abs=70)
    (alert,) = run.status()["alerts"]
    assert "Nothing has confirmed" in alert["message"] and on_the_last_day(run)[1] < 0.05


@pytest.mark.parametrize(
    "seed",
    [0, 1, 8, 2, 4],
    ids=list(HOPELESS).__getitem__,
)
@pytest.mark.long_after_first
def test_hopeless_hardware_alerts_and_leaves_little_unflagged(tmp_path, seed):
    result = judge_hopeless(tmp_path, seed, may_measure=False)
    assert result["is_in_time"] and result["unflagged_min"] <= 30
