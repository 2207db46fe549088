import json

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tests.mishaps import DAY_S, ROUGH, Watched
from tests.mount.german import german, judge_flips
from tests.support import Run, at, fault, on_fake_pi, site, write_config
from tracker.config.load import load_config
from tracker.errors import InputError
from tracker.setup.reach import lost_shares
from tracker.sky.times import iso_utc

SWITCHES = {"min_switch": {"pin": 5}, "max_switch": {"pin": 6}, "home_switch": {"pin": 12}}
OTHER_SWITCHES = {"min_switch": {"pin": 13}, "max_switch": {"pin": 19}, "home_switch": {"pin": 26}}


@settings(max_examples=12, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(
    latitude=st.floats(-80, 80),
    day=st.integers(0, 364),
    past_deg=st.floats(1, 30),
    sample=st.sampled_from(["german", "sky-watcher"]),
    mishaps=st.lists(
        st.tuples(
            st.sampled_from(["crash", "power-cut", "stop", "aperture-blocked", "i2c-down"]),
            st.integers(0, 1),
            st.floats(-3700, 2400) | st.floats(0, 43200),
            st.floats(1, 3000),
        ),
        max_size=3,
    ),
)
def test_no_shaft_passes_a_limit_and_each_day_unwinds(
    tmp_path_factory, latitude, day, past_deg, sample, mishaps
):
    start_s, faults = at("2027-01-01T00:00Z") + day * DAY_S, []
    for kind, on_day, after_noon_s, for_s in mishaps:
        at_s = start_s + (on_day + 0.5) * DAY_S + after_noon_s
        typed = [fault(iso_utc(at_s + s), "command", words=w) for s, w in ((0, "stop"), (for_s, "resume"))]
        faults += typed if kind == "stop" else [fault(iso_utc(at_s), kind, for_s)]
    options = german(latitude, 0, sample, past_deg, faults=faults)
    run = Run(tmp_path_factory.mktemp("flip"), iso_utc(start_s), **options).run_for(4 * DAY_S)
    for shaft, axis in zip(run.world.shafts, run.config.axes, strict=True):
        assert axis.limits_deg[0] - 0.02 <= shaft.lowest_deg <= shaft.highest_deg <= axis.limits_deg[1] + 0.02
    trace = run.trace()
    mornings = trace[(trace.time_s - start_s).round().isin([2 * DAY_S + 36000, 3 * DAY_S + 36000])]
    if (mornings.state == "tracking").all():
        assert mornings[["hour_axis_deg", "declination_axis_deg"]].diff().abs().max().max() < 1


@pytest.mark.parametrize(("latitude", "date"), [(5, "06-21"), (-33, "12-21"), (75, "06-21")])
def test_it_follows_on_both_sides_in_the_tropics_the_south_and_under_a_midnight_sun(tmp_path, latitude, date):
    trace = Run(tmp_path, f"2027-{date}T00:00Z", **german(latitude)).run_for(2 * DAY_S).trace().iloc[1440:]
    lit = trace[trace.sun_elevation_deg > 5]
    assert (lit.state == "tracking").mean() > 0.97 and lit.pointing_error_deg[
        lit.state == "tracking"
    ].max() < 0.05
    at_three = trace.iloc[15 * 60]
    assert at_three.hour_axis_deg == pytest.approx(45 - 180, abs=1)
    assert abs(at_three.declination_axis_deg) == pytest.approx(180 - 23.44, abs=0.1)


@pytest.mark.parametrize("kind", ["crash", "power-cut", "hour-jam"])
@pytest.mark.parametrize("after_s", [20, 80, 130])
@pytest.mark.long_after_first
def test_a_flip_that_is_cut_short_is_finished_and_the_sun_found(tmp_path, kind, after_s):
    options = german(32, mount=ROUGH, alignment={"auto": True})
    run = Watched(tmp_path, "2027-04-01T00:00Z", **options).until("2027-04-02T11:00Z")
    while run.run_for(5).status()["state"] != "slewing":
        assert run.world.elapsed_s < 1.6 * DAY_S
    cut = fault(iso_utc(run.world.time_s + after_s), kind, 2 if kind == "hour-jam" else 30)
    run = Watched(tmp_path / "cut", "2027-04-01T00:00Z", faults=[cut], **options).until("2027-04-02T15:00Z")
    last = run.trace().iloc[-40:]
    assert (
        last.pointing_error_deg[last.state == "tracking"].median() < 0.2
        and last.declination_axis_deg.min() > 90
    )
    assert run.past_limits_deg() == 0 and len(run.wrong_and_unflagged()) <= 15


@pytest.mark.long
def test_a_rough_mount_learns_both_sides(tmp_path):
    result = judge_flips(tmp_path, 1, days=10)
    assert result["kept"] > 0.98 and max(result["morning_deg"], result["afternoon_deg"]) < 0.04
    assert (result["past_deg"], result["alerts"]) == (0, "")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"hour": {"limits_deg": [-115, 20]}}, "hour_axis.limits_deg: a flip turns this axis back by 180°"),
        (
            {"declination": {"limits_deg": [-40, 120]}},
            "declination_axis.limits_deg: a flip takes this axis over",
        ),
        ({"site": site(-30, 0)}, r"such as \[-220, 40\]"),
    ],
)
def test_limits_that_cannot_hold_a_flip_say_why(tmp_path, changes, words):
    with pytest.raises(InputError, match=words):
        load_config(write_config(tmp_path, sample="german", **changes))


def test_what_limits_and_flips_cost_agrees_with_the_fact_sheet(tmp_path):
    config = load_config(write_config(tmp_path))
    beyond = [lost_shares(config, (-115, west_deg))[0] for west_deg in (15, 20, 30, 45, 60)]
    assert beyond == pytest.approx([0.40, 0.36, 0.30, 0.20, 0.13], abs=0.025)
    assert 0.1 < lost_shares(config)[1] < 0.13  # it goes by way of the pole, which takes longer
    assert lost_shares(load_config(write_config(tmp_path, sample="german"))) == pytest.approx(
        (0, 0.005), abs=0.002
    )


def test_clearance_moves_only_when_told_and_says_which_limits_to_set(tmp_path):
    small = {"steps_per_degree": 20, "limits_deg": [-1, 1]}
    config = write_config(tmp_path, small | {"limits_deg": [-1, 12]}, small)

    def walk(typed):
        result = on_fake_pi(config, "doctor", "--clearance", "--json", typed=typed, status=1)
        return " ".join(finding["message"] for finding in json.loads(result.stdout))

    assert "nobody answered" in walk("") and not (tmp_path / "pins.log").read_text().count(" 17 1")
    config = write_config(tmp_path, small | {"limits_deg": [-1, 3]}, small)
    said = walk("\n\nn\n" + "\n" * 30)
    assert "Set mount.hour_axis.limits_deg to [-1, 0]" in said and "a year's clear-sky beam" in said


@pytest.mark.parametrize("hour", ["14:00", "23:00"])
def test_exchanged_plugs_stop_both_axes_at_the_first_switch_that_makes_no_sense(tmp_path, hour):
    swap = [fault(f"2027-06-21T{hour}Z", "motors-swapped")]
    run = Run(tmp_path, "2027-06-21T13:00Z", swap, hour=SWITCHES, declination=OTHER_SWITCHES).run_for(
        2 * DAY_S
    )
    hour_shaft, shaft = run.world.shafts
    assert -41.3 < shaft.lowest_deg < shaft.highest_deg < 41.3 and abs(hour_shaft.angle_deg) < 116
    assert run.status()["state"] == "fault" and any(
        "plugs are exchanged" in t for _, t in run.events("alert")
    )


def test_noisy_switches_raise_no_alert(tmp_path):
    noise = [fault("2027-06-21T13:00Z", "switch-noisy", share=0.001)]
    run = Run(tmp_path, "2027-06-21T13:00Z", noise, hour=SWITCHES, declination=OTHER_SWITCHES).run_for(
        2 * DAY_S
    )
    assert not run.events("alert") and run.status()["state"] == "tracking"


def test_switches_that_are_wired_normally_closed_name_active(tmp_path, start):
    config = write_config(tmp_path, {"min_switch": {"pin": 5}, "max_switch": {"pin": 6}})
    status = start(config, pi={"closed_switches": [5, 6]}).ask()
    assert status["state"] == "fault" and any(".active" in alert["message"] for alert in status["alerts"])
