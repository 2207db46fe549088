import re

import pytest

from tests.mishaps import ROUGH
from tests.support import Run, fault, rows_of, spa, suntrack, wait_until
from tracker.mount.geometry import PointingModel
from tracker.sky import Site
from tracker.web.app import create_app
from tracker.web.sky import describe_sky


def test_the_page_and_the_report_tell_the_same_history_as_the_export(tmp_path):
    mast = {"azimuth_deg": [100, 106], "elevation_deg": [0, 60], "channels": ["beam"]}
    unplugged = fault("2027-04-03T18:00Z", "sensor-unplugged", 7200, channel="poa")
    run = Run(tmp_path, "2027-04-01T07:00Z", [unplugged], ROUGH, shade=[mast], alignment={"auto": True})
    run.run_for(5 * 86400 - 60).simulation.station.recorder.commit()
    config = ("--config", tmp_path / "config.yaml")
    suntrack("note", "<script>wiped</script>", "--cleaned", "--at", "2027-04-04T12:00", *config)
    (month,) = rows_of(suntrack("export", "--totals", "month", *config).stdout)
    suntrack("report", "--out", tmp_path / "report.html", *config)
    client = create_app(run.config, None).test_client()
    page = wait_until(lambda: "Summing up" not in (text := client.get("/history").text) and text)
    report = (tmp_path / "report.html").read_text()
    for text in (page, report):
        cells = re.findall(r"<td>([\d.]+) <small", re.search("<td>2027-04<.*", text)[0])
        assert cells == [
            f"{float(month[f'{name}_kwh_per_m2']):.2f}" for name in ("dni", "ghi", "dhi", "poa_global")
        ]
        assert (
            text.count("hour by hour</h2>") == 4 and "&lt;script&gt;wiped" in text and "<script>" not in text
        )
        assert all(
            part in text for part in ("Coverage", "shaded", "Pointing:", "Dirt and haze", "The sensor poa")
        )
    assert "Learnt shade" in report and "Learnt shade" in client.get("/sky").text
    assert client.get("/history?year=soon").status_code == 400
    wait_until(lambda: "no samples" in client.get("/history?year=2020").text)


@pytest.mark.parametrize("latitude", [48, -34])
def test_the_sky_puts_the_sun_and_a_crooked_mounts_tube_where_pvlib_has_the_sun(tmp_path, latitude):
    time_s, model = 1805620000, PointingModel(polar_altitude_error_deg=3, polar_azimuth_error_deg=-12)
    sun = spa(time_s, latitude, 0).iloc[0]
    axes_deg = model.counts(model.shaft_angles(latitude, sun.azimuth, sun.elevation))
    sky = describe_sky(Site(latitude, 0), tmp_path, time_s, model, axes_deg)
    expected = sun.zenith * 1j ** (sun.azimuth / 90 - 1)
    assert [complex(*sky["sun"]), complex(*sky["tube"])] == pytest.approx([expected] * 2, abs=0.15)
