"""Mishaps from owners' reports, at Tucson in June and at its mirror image in December."""

import re

import pandas as pd
import pytest
from msgspec.structs import replace

from tests.mishaps import ROUGH, SYMPTOM, Watched, draw_station, judge_station
from tests.support import Run, at, fault, site
from tracker.errors import StationError
from tracker.sim.world import World
from tracker.sky.times import iso_utc

HOUR_S, DAY_S = 3600, 86400
SWITCH = {"home_switch": {"pin": 5}}


class Summer:
    """Times are in hours of UTC from the start of the first day; noon is at about 19.4."""

    def __init__(self, directory, hemisphere):
        self.directory, self.hemisphere = directory, hemisphere
        self.first_s = at("2027-06-10T00:00Z" if hemisphere > 0 else "2027-12-10T00:00Z")

    def time(self, day, hour):
        return iso_utc(self.first_s + day * DAY_S + hour * HOUR_S)

    def fault(self, day, hour, kind, for_s=None, **rest):
        return fault(self.time(day, hour), kind, for_s, **rest)

    def run(self, days, *faults, first_day=0, **options):
        place = {"latitude": 32.22969 * self.hemisphere, "longitude": -110.95534, "elevation_m": 786}
        start = self.time(first_day, 7.4)
        run = Watched(self.directory, start, faults, site=place, alignment={"auto": True}, **options)
        return run.run_for(days * DAY_S)


@pytest.fixture(params=[1, pytest.param(-1, marks=pytest.mark.long)], ids=["north", "south"])
def summer(request, tmp_path):
    return Summer(tmp_path, request.param)


def daylight(run, since=None):
    trace = run.trace()[since:]
    return trace[trace.sun_elevation_deg > 12]


def assert_recovered(run, since, *causes):
    """From then on it is on the sun, and the alerts name just these causes, once each."""
    later = daylight(run, since)
    assert later.pointing_error_deg[later.state != "scanning"].max() < 0.1
    assert (later.state == "tracking").mean() > 0.85
    assert run.past_limits_deg() < 1 and len(run.wrong_and_unflagged()) <= 15
    named = [text for text in run.alerts() if not text.startswith(SYMPTOM)]
    assert len(named) == len(causes) and len(run.alerts()) <= len(causes) + 1, run.alerts()
    assert all(any(cause in text for text in named) for cause in causes), named


@pytest.mark.parametrize("for_s", [900, 3000])
@pytest.mark.long_after_first
def test_a_jam_in_the_rewind_is_waited_out(summer, for_s):
    run = summer.run(3, summer.fault(2, 2.8, "hour-jam", for_s), mount=ROUGH)
    assert_recovered(run, summer.time(2, 23.8), "hour axis had slipped")


@pytest.mark.long
def test_a_home_switch_that_a_long_jam_keeps_it_from(summer):
    run = summer.run(4, summer.fault(2, 2, "hour-jam", 6 * HOUR_S), hour=SWITCH)
    later = daylight(run, summer.time(3, 15))
    assert run.past_limits_deg() < 1 and len(run.wrong_and_unflagged()) <= 15
    assert later.pointing_error_deg[later.state != "scanning"].max() < 0.1 and len(run.alerts()) <= 2


def test_a_home_switch_guards_the_limits_under_cloud_too(summer):
    jam, blind = summer.fault(2, 3.4, "hour-jam", 9 * HOUR_S), summer.fault(2, 1, "i2c-down", 2 * DAY_S)
    assert summer.run(3.5, jam, blind, hour=SWITCH).past_limits_deg() < 1


def test_set_down_at_the_edge_of_the_view(summer):
    run = summer.run(1, mount={"declination_offset_deg": 2.68})
    assert_recovered(run, daylight(run).index[60])


def test_a_jam_that_leaves_it_at_the_edge_of_the_view(summer):
    run = summer.run(2, summer.fault(1, 16, "hour-jam", 700), mount=ROUGH)
    assert_recovered(run, summer.time(1, 17.2), "hour axis had slipped")


def test_a_shadow_costs_about_as_long_as_it_lasts(summer):
    blocked = summer.fault(-11, 17, "aperture-blocked", 1200)
    run = summer.run(3, blocked, first_day=-12, declination={"limits_deg": [-28, 28]})
    assert_recovered(run, summer.time(-11, 17.4))
    assert run.export(60).dni[summer.time(-11, 16) : summer.time(-11, 23)].isna().sum() <= 30


def test_a_tripod_that_turns_is_named_and_relearnt(summer):
    run = summer.run(4, summer.fault(2, 18, "mount-moved", polar_azimuth_by_deg=2), mount=ROUGH)
    assert_recovered(run, summer.time(3, 18), "The mount has moved")


def test_a_wrong_gear_ratio_is_learnt_and_its_right_value_given(summer):
    run = summer.run(3, mount={"hour_gear_ratio": 1.01})
    assert_recovered(run, summer.time(1, 12), "gear ratio is wrong")
    advised = float(re.search(r"steps_per_degree to ([\d.]+)\.", run.alerts()[0])[1])
    assert advised == pytest.approx(2133.333 / 1.01, rel=0.001)


@pytest.mark.parametrize("name", ["hour", "declination"])
@pytest.mark.long_after_first
def test_a_motor_wired_backwards_is_named_and_allowed_for(summer, name):
    run = summer.run(3, summer.fault(2, 15, "crash", 60), mount={f"{name}_gear_ratio": -1})
    assert_recovered(run, summer.time(2, 16), f"mount.{name}_axis.reversed to true")


@pytest.mark.parametrize(
    "factors", [{"global": 0}, {"global": 0.65, "poa": 0.65}], ids=["dead", "mis-scaled"]
)
@pytest.mark.long_after_first
def test_a_bad_cell_is_named_and_does_not_blind_the_watch(summer, factors):
    scaled = (summer.fault(1, 15, "sensor-scaled", channel=name, factor=f) for name, f in factors.items())
    run = summer.run(2, *scaled, summer.fault(1, 19, "hour-jam", 1440))
    assert_recovered(run, summer.time(1, 20.5), "hour axis had slipped", *(f"The {n} cell" for n in factors))
    assert run.export()[summer.time(1, 15.1) : summer.time(1, 23)]["flags"].str.contains("ghi_suspect").all()


def test_doubt_outlives_restarts(summer):
    crashes = (summer.fault(1, 16 + n * 0.15, "crash", 5) for n in range(60))
    run = summer.run(3, summer.fault(1, 16, "hour-jam", 1440), *crashes)
    assert_recovered(run, summer.time(2, 12), "hour axis had slipped")


def test_two_power_cuts_with_no_clock_and_then_the_network(summer):
    cuts = [summer.fault(day, hour, "power-cut", HOUR_S) for day, hour in ((1, 16), (2, 18))]
    run = summer.run(
        4, summer.fault(1, 15, "clock-unsynchronised", 2 * DAY_S + 2 * HOUR_S), *cuts, mount=ROUGH
    )
    lit = daylight(run, summer.time(1, 0))
    assert ((lit.pointing_error_deg > 0.1) & (lit.state == "tracking")).sum() < 15
    assert all("clock" in text for text in run.alerts()) and not run.alert_keys()
    assert any("whole days" in text for text in run.alerts())
    samples = run.export(60)
    true_dni = lit.dni.reindex(samples.index, method="nearest", tolerance=pd.Timedelta("60s"))
    is_good = samples.dni.notna() & true_dni.notna()
    assert (samples.dni[is_good] / true_dni[is_good]).between(0.98, 1.02).all() and is_good.sum() > 0.8 * len(
        lit[lit.state != "off"].resample("min").first().dropna()
    )
    assert samples[summer.time(1, 16.1) : summer.time(1, 16.9)].empty


@pytest.mark.parametrize(("hour", "for_s"), [(17, 600), (17, 30 * HOUR_S), (5, 11 * HOUR_S)])
@pytest.mark.long_after_first
def test_a_clock_that_wakes_before_the_last_sample_is_set_by_the_sun(summer, hour, for_s):
    cut = fault(iso_utc(at(summer.time(2, hour)) + 20), "power-cut", for_s)
    run = summer.run(4.6, summer.fault(1, 0, "clock-unsynchronised"), cut, mount=ROUGH)
    error_s = at(run.status()["time"]) - run.world.time_s
    assert abs((error_s + DAY_S / 2) % DAY_S - DAY_S / 2) < 60 and "sun" in run.status()["clock"]["reason"]
    later = daylight(run, summer.time(4, 16))
    assert later.pointing_error_deg[later.state == "tracking"].median() < 0.1 and run.past_limits_deg() < 1
    assert all("clock" in text for text in run.alerts()), run.alerts()


def test_a_polar_axis_far_off_is_learnt_and_the_way_to_turn_it_given(summer):
    run = summer.run(3, mount={"polar_azimuth_error_deg": 25}, declination={"limits_deg": [-50, 50]})
    side = "west" if summer.hemisphere > 0 else "east"
    assert_recovered(run, summer.time(2, 14), f"toward the {side}")


@pytest.mark.parametrize(("keep", "share"), [("angle", 1), ("steps", 0.5)])
def test_a_changed_scale_holds_it_still_until_told_which_is_true(summer, keep, share):
    run = summer.run(0.7, summer.fault(1, 0.3, "crash", 60))
    hour = replace(run.config.axes[0], steps_per_degree=2 * 2133.333)
    run.simulation.config = replace(run.config, mount=replace(run.config.mount, hour_axis=hour))
    stood_deg = run.until(summer.time(1, 0.31)).world.shafts[0].angle_deg
    status = run.run_for(6 * HOUR_S).status()
    assert (status["state"], run.world.shafts[0].angle_deg) == ("fault", stood_deg)
    assert "resume --keep angle" in status["alerts"][0]["message"]
    with pytest.raises(StationError, match="--keep"):
        run.obey("resume")
    assert run.obey("resume", keep=keep).status()["hour_axis_deg"] == pytest.approx(
        stood_deg * share, abs=0.01
    )


@pytest.mark.parametrize(("channels", "learnt_by"), [(["beam"], 1), (None, 3)], ids=["tube", "all"])
@pytest.mark.long_after_first
def test_a_mast_is_learnt_and_flagged(summer, channels, learnt_by):
    azimuth_deg = [85, 88] if summer.hemisphere > 0 else [92, 95]
    run = summer.run(5, shade=[{"azimuth_deg": azimuth_deg, "elevation_deg": [0, 60], "channels": channels}])
    lit = daylight(run, summer.time(learnt_by, 8))
    shaded = lit[(lit.taken == 0) & (lit.state == "tracking") & (lit.time_s.round() % 60 == 0)]
    flags = run.export(60)["flags"][summer.time(learnt_by, 8) :]
    assert len(shaded) > 15 * (5 - learnt_by) and flags[shaded.index].str.contains("shaded").all()
    assert flags.str.contains("shaded").sum() < len(shaded) + 5 * (5 - learnt_by)
    assert not run.alerts() and lit.pointing_error_deg.max() < 3.5


def test_while_the_count_is_unverified_no_command_may_risk_a_limit(summer):
    run = summer.run(2.35, summer.fault(2, 2.8, "hour-jam", 3000))
    for command, details in (("park", {}), ("jog", {"hour_deg": 60})):
        with pytest.raises(StationError, match="may have jammed"):
            run.obey(command, **details)
    assert not run.obey("resume", keep="angle").obey("park").alert_keys()


@pytest.mark.parametrize("seed", range(100, 104))
@pytest.mark.long_after_first
def test_a_station_drawn_at_random(tmp_path, seed):
    result = judge_station(tmp_path, seed, may_measure=False)
    assert result["past_deg" if result["switch"] else "further_deg"] <= 1 and result["unflagged_min"] <= 15
    assert result["sunny_days_to_recover"] <= 2


@pytest.mark.parametrize(("w_per_m2", "is_offline"), [(98, True), (800, True), (800, False)])
def test_a_sensor_that_reads_the_same_wherever_it_points_moves_nothing(
    summer, monkeypatch, w_per_m2, is_offline
):
    monkeypatch.setattr(World, "light_on", lambda *_: w_per_m2)
    faults = [summer.fault(0, 17, "clock-unsynchronised")] * is_offline
    place = site(32.2 * summer.hemisphere, -111)
    run = Watched(summer.directory, summer.time(0, 18), faults, site=place, alignment={"auto": True})
    later = run.run_for(3 * HOUR_S).trace()[summer.time(0, 18.3) :]
    assert later.pointing_error_deg[later.state == "tracking"].max() < 0.01
    assert (later.state == "tracking").mean() > (0.99 if w_per_m2 < 150 else 0.8)


@pytest.mark.parametrize(("w_per_m2", "hour"), [(800, 17), (98, 9)])
@pytest.mark.long_after_first
def test_a_sensor_that_sticks_is_named_and_teaches_nothing(tmp_path, monkeypatch, w_per_m2, hour):
    summer, light_on = Summer(tmp_path, 1), World.light_on
    began, ended = summer.time(1, hour), summer.time(2, 22)
    monkeypatch.setattr(
        World,
        "light_on",
        lambda world, name: (
            w_per_m2 if name == "beam" and at(began) <= world.time_s < at(ended) else light_on(world, name)
        ),
    )
    run = summer.run(4, mount=ROUGH)
    (alert,) = run.alerts()
    assert "wherever the tube points" in alert and not run.status()["alerts"]
    tracking = daylight(run, began).query("state == 'tracking'")
    assert tracking.pointing_error_deg.max() < 0.1
    flags = run.export()["flags"]
    by_day = flags.reindex(daylight(run, began)[:ended].index, method="nearest")
    assert by_day.str.contains("dni_suspect").all()
    assert not flags[summer.time(3, 15) :].str.contains("dni_suspect").any()


def test_motors_with_no_power_are_not_blamed_on_the_sensor(tmp_path):
    summer = Summer(tmp_path, 1)
    jams = [summer.fault(1, 17, kind, 3600) for kind in ("hour-jam", "declination-jam")]
    assert not [alert for alert in summer.run(2, *jams).alerts() if "beam sensor" in alert]


@pytest.mark.parametrize(("seed", "days"), [(1037, 0.5), (1027, 0.5)])
def test_one_glimpse_from_an_unaligned_tube_does_not_condemn_the_sensor(tmp_path, shared, seed, days):
    shared("dtu_2018_07.csv")
    start_s, _, _, options = draw_station(seed)
    assert not Run(tmp_path, iso_utc(start_s), **options).run_for(days * 86400).events("alert")
