import io
import json

import numpy as np
import pandas as pd
import pvlib
import pytest

from sensors.instrument import Input
from sensors.kinds.photodiode import Photodiode
from sensors.settings import AdcSettings
from tests.mishaps import Watched
from tests.real_sensors import golden, salem, table
from tests.support import Run, fault, suntrack, write_config
from tracker.calibrate.comparison import conditions_of
from tracker.calibrate.readings import Record
from tracker.irradiance.silicon import correction, may_be_snowed_on
from tracker.sim.sky import spectrum
from tracker.sky import Site

START, DAY_S = "2027-06-01T07:24Z", 86400
SENSOR = Photodiode(adc=AdcSettings("ads1115"))


def conditions_for(real):
    readings = real.readings
    inputs = {Input("mv"): readings.global_mv.values, Input("temp_c"): readings.global_temp_c.values}
    dni = readings.beam_mv.values * 12.5 if "beam_mv" in readings else None
    times_s = readings.index.as_unit("s").astype("int64").values + 30.0
    return conditions_of(Site(*real.site.values()), Record("global", SENSOR, times_s, 60, inputs, dni))


def test_the_simulators_table_is_spectrl2s():
    for air in ((1.2, 0.5, 0.05), (2.5, 2.0, 0.3), (5.0, 4.0, 0.15)):
        assert spectrum.factors(*np.array(air)[:, None])[..., 0] == pytest.approx(
            spectrum.mismatch(*air), abs=0.006
        )


def test_the_colours_agree_with_astm_g173():
    light, response = pvlib.spectrum.get_reference_spectra(), pvlib.spectrum.get_example_spectral_response()
    response = response.reindex(light.index).interpolate().fillna(0)
    total, beam = (
        np.trapezoid(light[n] * response, light.index) / np.trapezoid(light[n], light.index)
        for n in ("global", "direct")
    )
    cell = spectrum.mismatch(1.5, 1.42, 0.084)[1]
    assert (0.9 * cell[0] + 0.1 * cell[1]) / cell[0] == pytest.approx(total / beam, abs=0.012)


def test_the_beams_correction_goes_the_way_of_kings_curve():
    times_s = pd.Timestamp("2027-03-21T12:00Z").timestamp() + np.arange(0, 16500, 600.0)
    inputs = {Input("mv"): np.ones(len(times_s))}
    conditions = conditions_of(Site(0, 0), Record("beam", SENSOR, times_s, 600, inputs))
    ours, air_mass = 1 / correction(conditions, np.full(len(times_s), 1000.0)), conditions.air_mass
    kings = np.polyval([2.631e-4, -6.319e-3, 5.401e-2, 0.932], air_mass)  # the LI-200's (King and Myers 1997)
    assert np.corrcoef(ours, kings)[0, 1] > 0.9 and np.std(kings / ours) < 0.7 * np.std(kings)


@pytest.mark.parametrize("load", [golden, salem])
def test_the_default_correction_makes_neither_real_sensor_worse(shared, load):
    real = load(shared)
    raw = (
        real.readings.global_mv
        * real.reference.sum()
        / real.readings.global_mv[real.reference.dropna().index].sum()
    )
    corrected = raw * (1 - 0.0005 * (real.readings.global_temp_c - 25))
    corrected *= correction(conditions_for(real), corrected.values)
    figures = []
    for ours in (raw, corrected):
        rmse, daily = real.judged(ours / (1 + real.judged(ours)[1].mean() / 100))
        figures.append([rmse, daily.abs().mean(), daily.abs().max()])
    print(np.round(figures, 2))
    assert np.less_equal(figures[1], figures[0]).all()


@pytest.mark.parametrize(("load", "days", "most"), [(golden, 14, 1.55), (golden, 30, 1.5), (salem, 15, 2.03)])
def test_later_days_fall_inside_the_certificate(tmp_path, shared, load, days, most):
    real = load(shared)
    split = real.readings.index[0].floor("D") + pd.Timedelta(days=days, hours=8)
    real.readings.to_csv(tmp_path / "readings.csv")
    real.reference[:split].to_csv(tmp_path / "reference.csv")
    files = [
        f"--{name}={tmp_path / name}.csv" for name in ("readings", "reference", "corrected", "certificate")
    ]
    options = ("--config", write_config(tmp_path, site=real.site), "--reference-uncertainty", 0, "--json")
    stated = json.loads(suntrack("calibrate", "global", *files, *options).stdout)["held_out"][
        "daily_uncertainty_percent"
    ]
    rmse, daily = real.judged(table(tmp_path / "corrected.csv").ghi, split)
    print(
        f"RMSE {rmse:.2f}, daily {daily.abs().mean():.2f}, worst {daily.abs().max():.2f}; "
        f"{(daily.abs() < stated).mean():.0%} in {stated:.2f}"
    )
    assert rmse <= most and daily.abs().mean() <= 0.85 and (daily.abs() < stated).mean() >= 0.9


def test_the_snow_at_golden_is_flagged(shared):
    real = golden(shared)
    is_snowy = pd.Series(
        may_be_snowed_on(conditions_for(real), real.readings.global_mv.values * 12.5), real.readings.index
    )
    assert (
        is_snowy["2019-10-10 14:00":"2019-10-10 23:00"].mean() > 0.9
        and not is_snowy[:"2019-10-09 12:00"].any()
    )


def test_the_bounds_hold_the_truth_and_follow_a_calibration(tmp_path):
    run = Watched(tmp_path, START, sky={"cloud_cover": 0.3, "water_cm": 3}).run_for(5 * DAY_S)
    truth = run.trace().dni.resample("min").first()

    def exported():
        run.export()
        text = suntrack("export", "--uncertainty", "--data-dir", run.data_dir).stdout
        return (
            pd.read_csv(io.StringIO(text), index_col="time", parse_dates=True)
            .query("dni > 600")
            .dropna(subset="dni_u95")
        )

    before = exported()
    assert (before.dhi_u95 > before.ghi_u95).all() and (before.dni_u95 / before.dni).between(
        0.099, 0.12
    ).all()
    truth.to_csv(tmp_path / "reference.csv", index_label="time")
    options = (
        "--label",
        "middle",
        "--certificate",
        tmp_path / "c.html",
        "--config",
        tmp_path / "config.yaml",
    )
    suntrack("calibrate", "beam", "--reference", tmp_path / "reference.csv", "--apply", *options)
    after = exported()
    assert (after.dni_u95 / after.dni).median() < 0.08
    assert ((after.dni - truth[after.index]).abs() < after.dni_u95).mean() > 0.93


@pytest.mark.parametrize("channel", ["beam", "poa"])
@pytest.mark.long_after_first
def test_dirt_is_named_flagged_and_measured_at_the_cleaning(tmp_path, channel):
    dirt = fault(START, "sensor-scaled", 20.5 * DAY_S, channel=channel, factor=0.88, over_s=20 * DAY_S)
    run = Run(tmp_path, START, [dirt]).run_for(19 * DAY_S)
    print(run.events("alert"))
    assert run.alert_keys() == {f"dirt-{channel}"}
    flag = {"beam": "dni_suspect", "poa": "poa_suspect"}[channel]
    assert run.export().query("ghi > 100")["flags"]["2027-06-13":].str.contains(flag).all()
    run.run_for(1.6 * DAY_S).export()
    options = ("--at", "2027-06-21T19:24Z", "--config", tmp_path / "config.yaml", "--json")
    (entry,) = json.loads(suntrack("note", "<b>washed</b>", "--cleaned", *options).stdout)
    assert entry["dirt_percent"] == pytest.approx({"beam": 0, "global": 0, "poa": 0} | {channel: 12}, abs=1)
    assert not run.run_for(2 * DAY_S).alert_keys() and len(run.events("alert")) == 1


@pytest.mark.parametrize("depth", [0.25, 0.8])
@pytest.mark.long_after_first
def test_a_week_of_smoke_is_not_dirt(tmp_path, depth):
    smoke = {"at": "2027-06-06T07:00Z", "for_s": 7 * DAY_S, "aerosol_depth": depth}
    run = Run(tmp_path, START, sky={"smoke": [smoke]}, alignment={"auto": True}).run_for(14 * DAY_S)
    assert not run.events("alert")
