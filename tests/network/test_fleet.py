"""The same stations, on both real servers."""

import json
import time

import pytest

from tests.servers import real_server, stored
from tests.support import Run, at, fault, rows_of, suntrack, wait_until
from tracker.network.fleet import survey
from tracker.network.time_series_client import Server
from tracker.sky.times import iso_utc

SYDNEY = {"latitude": -33.9, "longitude": 151.2, "timezone": "Australia/Brisbane"}
START_S = at("2026-06-01T00:00Z")
END_S = START_S + 3 * 86400


def dead(hours_ago, *channels):
    return [fault(iso_utc(END_S - 3600 * hours_ago), "sensor-unplugged", channel=name) for name in channels]


STATIONS = {
    "sydney": (3, {"site": SYDNEY}),
    "new": (0.2, {}),
    "dead cell": (3, {"faults": dead(50, "global")}),
    "dead bus": (3, {"faults": dead(17, "beam", "global", "poa")}),
}


def test_each_station_is_judged_by_its_own_verdict_and_days_on_either_server(tmp_path):
    with real_server("influxd", tmp_path) as influx, real_server("victoria-metrics", tmp_path) as victoria:
        for name, (days, settings) in STATIONS.items():
            run = Run(
                tmp_path / name,
                iso_utc(END_S - days * 86400),
                station=name,
                upload={"url": influx},
                **settings,
            )
            run.run_for(days * 86400 - 1).simulation.finish()
            config = tmp_path / name / "config.yaml"
            for url in (influx, victoria):
                config.write_text(config.read_text().replace(influx, url))
                suntrack("upload", "--config", config)
        count = sum(len(points) for points in stored("influxd", influx).values())
        wait_until(lambda: sum(map(len, stored("victoria-metrics", victoria).values())) == count)
        time.sleep(1)
        upload = run.config.upload
        one, other = (survey(Server(type(upload)(url)), 1095, END_S) for url in (influx, victoria))
        page = suntrack("fleet", "--days", 1825, "--config", config, "--out", tmp_path, "--json")
    visits = {station["station"]: station["visit"] for station in one}
    assert visits == {station["station"]: station["visit"] for station in other}
    assert visits["sydney"] == visits["new"] == [] and "a sensor has stopped: global" in visits["dead cell"]
    assert "it says that it is not working" in visits["dead bus"] and len(json.loads(page.stdout)) == 4
    at_home = rows_of(
        suntrack("export", "--totals", "day", "--config", tmp_path / "sydney/config.yaml").stdout
    )
    for fleet in (one, other):
        sydney = fleet[-1]
        assert (sydney["latitude"], sydney["longitude"]) == (-33.9, 151.2)
        for name in ("dni", "poa_global"):
            totals = [float(row[f"{name}_kwh_per_m2"]) for row in at_home]
            assert [day[name] for day in sydney["local_days"][-4:]] == pytest.approx(totals, abs=0.002)
