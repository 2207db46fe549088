import json

import pvlib
import pytest

from tests.support import Run, at, fault, spa, suntrack

START, THEN = "2027-03-21T15:00Z", "2027-03-21T16:00Z"


def raw(directory, *faults, **options):
    run = Run(directory, START, faults, **options).until(THEN).run_for(30)
    run.simulation.station.recorder.commit()
    header, *_, last = suntrack("export", "--raw", "--data-dir", run.data_dir).stdout.splitlines()
    return dict(zip(header.split(",")[1:], map(float, last.split(",")[1:]), strict=True))


def test_each_fault_changes_its_own_signal(tmp_path):
    sound = raw(tmp_path / "sound")
    faulty = raw(
        tmp_path / "faulty",
        fault(START, "sensors-swapped", channels=["global", "poa"]),
        fault(START, "sensor-offset", channel="beam", by_w_per_m2=50),
        fault(START, "thermometer-stuck", channel="poa", at_c=85),
    )
    changes = {"global_mv": sound["poa_mv"], "poa_mv": sound["global_mv"], "beam_mv": sound["beam_mv"] + 4}
    assert faulty == pytest.approx(sound | changes | {"poa_temp_c": 85}, abs=0.1)


@pytest.mark.parametrize(("channel", "toward_deg", "plane"), [("global", 90, (6, 90)), ("poa", 0, (26, 180))])
def test_a_leaning_sensor_reads_as_one_fixed_on_that_plane(tmp_path, channel, toward_deg, plane):
    lean = fault("2027-03-21T15:30Z", "sensor-tilted", channel=channel, tilt_deg=6, azimuth_deg=toward_deg)
    world = Run(tmp_path, START, [lean]).until(THEN).world
    sun, dni, dhi = spa(at(THEN), 32.22969, -110.95534).iloc[0], world.value("dni"), world.value("dhi")
    facing = (*plane, sun.apparent_zenith, sun.azimuth)
    beam = pvlib.irradiance.beam_component(*facing, dni) * pvlib.iam.physical(
        pvlib.irradiance.aoi(*facing), K=0
    )
    assert world.light_on(channel) == pytest.approx(beam + dhi, rel=0.04)


def test_the_true_site_has_its_own_sun(tmp_path):
    world = Run(tmp_path, START, true_site={"latitude": -20, "longitude": -80}).until(THEN).world
    assert world.sun_elevation_deg == pytest.approx(
        spa(at(THEN), -20, -80).apparent_elevation.iloc[0], abs=0.01
    )


@pytest.mark.parametrize(
    ("details", "words"),
    [
        ({"kind": "sensor-offset", "channel": "poa"}, "by_w_per_m2: missing"),
        (
            {"kind": "sensor-tilted", "channel": "beam", "tilt_deg": 1, "azimuth_deg": 1},
            "one of: global, poa",
        ),
        ({"kind": "sensors-swapped", "channels": ["poa", "poa"]}, "two of: beam, global, poa"),
        ({"kind": "thermometer-stuck", "at_c": 85}, "channel"),
    ],
)
def test_a_fault_that_lacks_something_is_refused(tmp_path, details, words):
    (tmp_path / "s.yaml").write_text(json.dumps({"faults": [{"at": START, **details}]}))
    assert words in suntrack("simulate", "--scenario", tmp_path / "s.yaml", status=2).stderr
