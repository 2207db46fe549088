"""Real stations' records: as they are, and with faults put in. `benchmarks.audit` has the whole table."""

import json

import pytest

from tests.invented_faults import INVENTED
from tests.mishaps import DTU
from tests.real_records import CHANNELS, LISTED, SCORING, TUNING, channel_sets, is_named, month
from tests.support import site, suntrack, write_config


def checked(tmp_path, path, place=DTU):
    return json.loads(
        suntrack("check", path, "--json", "--config", write_config(tmp_path, site=place)).stdout
    )


@pytest.mark.parametrize("name", TUNING + SCORING)
def test_a_sound_month_has_no_finding(shared, name):
    shared("dtu_2016.csv.gz")
    sound = month(name)
    assert {key: sound.findings(channels) for key, channels in channel_sets(sound).items()} == dict.fromkeys(
        channel_sets(sound), []
    )


@pytest.mark.parametrize("kind", LISTED)
def test_every_listed_kind_is_named(shared, kind):
    shared("dtu_2016.csv.gz")
    fault, test, quantity, sets = LISTED[kind]
    assert is_named(fault(month("dtu 2016-05")).findings(CHANNELS[sets[0]]), test, quantity)


def test_kinds_that_were_not_listed_give_a_finding(shared):
    shared("dtu_2016.csv.gz")
    found = [
        bool(fault(month("dtu 2016-05")).findings(CHANNELS[sets[0]])) for fault, sets in INVENTED.values()
    ]
    assert sum(found) >= 0.9 * len(found)


def test_a_real_tracker_that_stops(shared, tmp_path):
    first, *rest = checked(tmp_path, shared("dtu_2025-03_tracker_stops.csv"))["findings"]
    assert (first["test"], first["days"]) == ("stuck_tracker", ["2025-03-26"])
    assert "2025-03-26T15:30" <= first["from"] <= "2025-03-26T15:36"
    assert {name for finding in rest for name in finding["quantities"]} == {"dni", "ghi", "dhi"}
    assert all(finding["from"] > "2025-03-27T13:00" for finding in rest)


def test_a_real_tracker_that_leaves_the_diffuse_sensor_in_the_sun(shared, tmp_path):
    result = checked(tmp_path, shared("madrid_2020-03-14_tracker_off.csv"), site(40.4534, -3.727))
    assert [(f["test"], f["quantities"], f["days"]) for f in result["findings"]] == [
        ("stuck_tracker", ["dhi"], ["2020-03-14"])
    ]


def test_the_labelled_faults_of_the_course_example(shared, tmp_path):
    """The shade is not among its author's labels. It stands due west on every clear evening."""
    result = checked(tmp_path, shared("example_dataset_with_errors.csv"))
    days = {
        f["test"]: [int(day[-2:]) for day in f["days"]] for f in result["findings"] if f["test"] != "shade"
    }
    assert days == {"stuck_tracker": [3, 4, 5], "unexplained": [7, 8], "soiling": [18, 19, 20, 21, 22]}
    assert [gap["from"][:10] for gap in result["gaps"]] == ["2025-08-04", "2025-08-12", "2025-08-29"]
