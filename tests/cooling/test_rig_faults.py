import pytest
import yaml

from tests.mishaps import DTU, measured_july
from tests.record.life import Life
from tests.support import ROOT, Run, fault

START, DAY_S = "2027-06-21T07:00Z", 86400
POA = yaml.safe_load((ROOT / "configs/cooling.yaml").read_text())["sensors"]
METERS = {
    f"{place}_panel": {"kind": "power", "meter": {"chip": "ina226", "address": address, "shunt_ohm": 0.002}}
    for place, address in (("cooled", 0x40), ("uncooled", 0x41))
}


def lived(directory, *faults, days=1, **options):
    run = Run(directory, START, faults, sample="cooling", **options).run_for(days * DAY_S - 60)
    alerts, life = [text for _, text in run.events("alert")], Life(directory / "reader")
    return alerts, lambda *options: life.table("--cooling", "--data-dir", run.data_dir, *options)


def test_an_empty_tank_is_told_and_the_pump_is_tried_seldom(tmp_path):
    (alert,), table = lived(tmp_path, fault(START, "pump-dry"), days=2)
    assert "does not cool" in alert and (table().pump_w.diff() > 0).sum() <= 16


def test_a_relay_that_sticks_on_is_told_and_no_gain_is_claimed(tmp_path):
    (alert,), table = lived(tmp_path, fault(START, "pump-stuck-on"))
    assert "stuck on" in alert and table("--totals", "day").net_gain_wh.sum() < 1


def test_a_thermometer_that_falls_off_is_told_and_the_other_is_used(tmp_path):
    (alert,), table = lived(tmp_path, fault(START, "thermometer-detached", channel="cooling"))
    alerts, sound = lived(tmp_path / "sound", sensors=POA | METERS)
    day = sound("--totals", "day").iloc[0]
    assert "cooling.cooled[0]" in alert and not alerts
    assert table("--totals", "day").net_gain_wh.iloc[0] == pytest.approx(day.net_gain_wh, rel=0.1)
    assert day.measured_net_gain_wh == pytest.approx(day.net_gain_wh, rel=0.15) and day.coverage > 0.99


@pytest.mark.long
def test_a_sound_rig_raises_no_alert_in_a_measured_month(tmp_path, shared):
    shared("dtu_2018_07.csv")
    run = Run(tmp_path, "2018-07-01T00:00Z", sample="cooling", site=DTU, weather=measured_july()).run_for(
        31 * DAY_S - 60
    )
    assert (
        not run.events("alert")
        and Life(tmp_path / "r").table("--cooling", "--data-dir", run.data_dir).pump_w.sum() > 500
    )
