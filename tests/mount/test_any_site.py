import numpy as np
import pandas as pd
import pytest

from tests.support import Run, fault, site, spa, suntrack, write_config
from tracker.errors import InputError


def spells(trace, state):
    """The first and last time of each unbroken stretch in a state."""
    stretch = (trace.state != trace.state.shift()).cumsum()[trace.state == state]
    return [(part.index[0], part.index[-1]) for _, part in stretch.groupby(stretch)]


def test_a_southern_site_tracks_the_right_way(tmp_path):
    trace = Run(tmp_path, "2026-12-20T22:00Z", site=site(-37.3, 145)).until("2026-12-21T01:01Z").trace()
    for time, expected in (("00:00", (57.44, 74.69)), ("01:00", (68.31, 55.78))):
        row, pole = trace.loc[f"2026-12-21 {time}"], np.radians(-37.3)
        hour, declination = np.radians([row.hour_axis_deg, row.declination_axis_deg])
        up = np.sin(pole) * np.sin(declination) + np.cos(pole) * np.cos(declination) * np.cos(hour)
        azimuth = np.arctan2(-np.sin(hour), np.tan(declination) * np.cos(pole) - np.sin(pole) * np.cos(hour))
        assert np.degrees([np.arcsin(up), azimuth]) == pytest.approx(expected, abs=0.02)


def test_the_sun_overhead(tmp_path):
    trace = (
        Run(tmp_path, "2027-03-24T04:00Z", site=site(1.35, 103.82)).until("2027-03-24T06:00Z").trace()[20:]
    )
    assert trace.sun_elevation_deg.max() > 89.9 and set(trace.state) == {"tracking"}
    assert np.diff(trace.hour_axis_deg) == pytest.approx(0.25, abs=0.002)
    assert np.abs(np.diff(trace.declination_axis_deg)).max() < 0.003


@pytest.mark.parametrize("limit_deg", [115, 200])
def test_under_the_midnight_sun_it_rewinds_once_a_day_at_the_lowest_sun(tmp_path, limit_deg):
    limits = {"limits_deg": [-limit_deg, limit_deg]}
    run = Run(tmp_path, "2027-07-16T10:00Z", site=site(69.66, 18.82), hour=limits).run_for(3 * 86400)
    trace, flags = run.trace(), run.export()["flags"]
    assert len(spells(trace, "rewinding")) == 3
    for first, last in spells(trace, "rewinding"):
        lowest = trace.sun_elevation_deg[first - pd.Timedelta("6h") : last + pd.Timedelta("6h")].idxmin()
        assert abs(first + (last - first) / 2 - lowest) < pd.Timedelta("5min")
        assert set(flags[first:last]) == {"off_sun"}
    assert trace[trace.state == "tracking"].pointing_error_deg.max() < 0.02


@pytest.mark.parametrize(("place", "day"), [((69.66, 18.82), "2026-12-21"), ((72, 0), "2027-01-28")])
def test_with_no_sunrise_or_barely_it_rests_and_logs(tmp_path, place, day):
    run = Run(tmp_path, f"{day}T00:00Z", site=site(*place)).run_for(86399)
    assert len(spells(run.trace(), "tracking")) <= (place[0] == 72)
    two_days_s = run.world.start_s + np.arange(0, 2 * 86400, 60)
    daylight_deg = (spa(two_days_s, *place).elevation > -0.8333).sum() / 4 / 2
    assert np.ptp(run.trace().hour_axis_deg) == pytest.approx(daylight_deg, abs=1)
    assert len(run.export()) == 1440


@pytest.mark.parametrize(
    ("place", "start", "days"),
    [
        ((-17.803, 177.416), "2027-10-19T12:00Z", 17),
        ((32, -111), "2027-12-30T07:30Z", 3),
        ((48, 11), "2028-02-27T23:30Z", 3),
        ((90, 0), "2027-06-01T00:00Z", 2),
        ((-90, 139), "2027-12-30T14:45Z", 2),
    ],
    ids=["date line", "year's end", "leap day", "north pole", "south pole"],
)
def test_one_cycle_a_day(tmp_path, place, start, days):
    run = Run(tmp_path, start, site=site(*place)).run_for(days * 86400 - 1)
    trace = run.trace()
    assert len(spells(trace, "tracking")) == days
    assert (
        trace[(trace.state == "tracking") & (trace.sun_elevation_deg > 10)].pointing_error_deg.max() < 0.005
    )
    assert len(run.export()) == days * 1440


def test_both_spellings_of_the_date_line_point_alike(tmp_path):
    east, west = (
        Run(tmp_path / str(x), "2027-10-20T12:00Z", site=site(-17, x)).run_for(86400) for x in (180, -180)
    )
    assert np.abs(east.trace().hour_axis_deg - west.trace().hour_axis_deg).max() < 0.001


def test_the_machines_summer_time_changes_nothing(tmp_path):
    config = write_config(tmp_path, site={**site(-33.4, -70.6), "timezone": "America/Santiago"})
    outputs = []
    for zone in ("UTC", "America/Santiago"):
        options = (
            "--config",
            config,
            "--start",
            "2027-09-04",
            "--days",
            3,
            "--fast",
            "--out",
            tmp_path / "out",
        )
        suntrack("simulate", *options, env={"TZ": zone})
        outputs.append(suntrack("export", "--data-dir", tmp_path / "out", env={"TZ": zone}).stdout)
    assert outputs[0] == outputs[1] and outputs[0].count("\n") == 3 * 1440 + 1


def test_it_follows_from_sunrise_to_sunset(tmp_path):
    trace = Run(tmp_path, "2027-03-21T07:30Z").run_for(86400).trace()
    ((first, last),) = spells(trace, "tracking")
    assert spa([first.timestamp(), last.timestamp()], 32.22969, -110.95534).elevation.max() < -0.6


def test_it_goes_back_through_noon_even_across_a_restart(tmp_path):
    crash = fault("2027-06-22T03:10Z", "crash", 60)
    run = Run(tmp_path, "2027-06-22T01:00Z", [crash], hour={"home_deg": 100, "limits_deg": [-270, 270]})
    hour_deg = run.until("2027-06-22T05:00Z").trace().hour_axis_deg["2027-06-22 02:34":]
    assert hour_deg.is_monotonic_decreasing and hour_deg.iloc[0] > 100 and hour_deg.iloc[-1] < -100


def test_every_kind_of_move_obeys_the_limit(tmp_path):
    run = Run(tmp_path, "2027-06-22T01:20Z", hour={"home_deg": 89, "limits_deg": [-90, 90]})
    with pytest.raises(InputError, match="limit"):
        run.obey("jog", hour_deg=1.1)
    assert run.run_for(3600).world.shafts[0].highest_deg == pytest.approx(90, abs=0.001)
    run.simulation.station.motion.axes[0].declare(91, 0)
    with pytest.raises(InputError, match="limit"):
        run.obey("jog", hour_deg=0.1)
    assert run.obey("jog", hour_deg=-0.5).run_for(60).status()["hour_axis_deg"] == pytest.approx(
        90.5, abs=0.001
    )


def test_backlash_causes_no_hunting_across_a_solstice(tmp_path):
    play = {"backlash_deg": 0.3}
    trace = Run(tmp_path, "2027-06-20T07:30Z", hour=play, declination=play).run_for(3 * 86400).trace()
    tracked = trace[(trace.state == "tracking") & (trace.sun_elevation_deg > 10)]
    turns = np.sign(np.diff(tracked.declination_axis_deg))
    assert (np.diff(turns[turns != 0]) != 0).sum() <= 3 * 4  # refraction and the night turn it; nothing else
    assert tracked.pointing_error_deg.max() < 0.005


def test_jogs_stopped_during_take_up_lose_nothing(tmp_path):
    run, rng = (
        Run(tmp_path, "2027-06-20T07:30Z", fast=False, declination={"backlash_deg": 0.3}),
        np.random.default_rng(1),
    )
    for _ in range(100):
        run.obey("jog", declination_deg=rng.uniform(-0.5, 0.5)).run_for(rng.uniform(0.5, 5)).obey("stop")
        assert run.status()["declination_axis_deg"] == pytest.approx(run.world.shafts[1].angle_deg, abs=1e-6)
