import json

import pytest

from tests.support import DECLINATION_PINS, HOUR_PINS, decode_full_steps, on_fake_pi, write_config

QUICK = {"steps_per_degree": 100, "max_speed_steps_per_s": 500}


def motor_findings(config, typed, status=0):
    findings = json.loads(
        on_fake_pi(config, "doctor", "--motors", "--json", typed=typed, status=status).stdout
    )
    return [f"{f['level']}: {f['message']}" for f in findings if f["topic"].endswith(("axis", "motors"))]


@pytest.mark.parametrize(
    ("typed", "status", "hour", "declination"),
    [
        ("\nW\n2,1\n\nn\nnorth\n2\n", 0, "ok: It turned 2.1° west", "ok: It turned 2° north"),
        ("\neast\n2\n\nnorth\n4\n", 1, "hour_axis.reversed to true", "steps_per_degree is about 50"),
        ("\nnowhere\n\nnorth\n\n", 1, "problem: It did not turn", "warning: "),
        ("", 0, "not confirmed", "not confirmed"),
    ],
)
def test_each_axis_goes_out_and_back_and_the_answers_are_judged(tmp_path, typed, status, hour, declination):
    first, second = motor_findings(write_config(tmp_path, QUICK, QUICK), typed, status)
    assert hour in first and declination in second
    for pins in (HOUR_PINS, DECLINATION_PINS):
        steps, levels = decode_full_steps(tmp_path, pins)
        assert (steps[:, 1].max(), steps[-1, 1], levels) == (200, 0, (0, 0, 0, 0))


def test_at_a_limit_it_goes_the_other_way_and_with_no_room_it_stays(tmp_path):
    config = write_config(tmp_path, QUICK | {"limits_deg": [-90, 0]}, QUICK | {"limits_deg": [-1, 1]})
    assert "past its limit" in motor_findings(config, "", status=1)[-1]
    assert decode_full_steps(tmp_path, HOUR_PINS)[0][:, 1].max() <= 0
    assert not len(decode_full_steps(tmp_path, DECLINATION_PINS)[0])


def test_a_running_service_resumes_only_if_the_motors_are_right(tmp_path, start):
    service = start(write_config(tmp_path, QUICK, QUICK))
    motor_findings(service.config, "")
    assert service.ask()["state"] != "manual"
    assert "is held" in motor_findings(service.config, "\nnowhere\n", status=1)[-1]
    assert service.ask()["state"] == "manual"
