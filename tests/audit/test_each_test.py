"""Each of the audit's tests by itself, with a sound case beside each faulty one."""

from dataclasses import replace

import numpy as np
import pytest

from sensors.settings import FixedPlane
from tests.audit.made_up import CELLS, STATION, THREE, TUCSON, covered, hours, sky, times
from tests.real_records import changed
from tracker.audit import (
    agreement,
    aim,
    frozen,
    noise,
    shade,
    soiling,
    stored_flags,
    stuck_tracker,
    swapped,
    thermometer,
)
from tracker.audit.aim import Fix
from tracker.audit.evidence import episodes
from tracker.audit.judge import Earlier, judge, judge_fully
from tracker.audit.scene import scene_of
from tracker.sky import Site
from tracker.store.findings import Effect
from tracker.store.samples import Flag

SOUND = sky()
FROM_DAY_3 = hours(SOUND, 48, 1e9)


def disagreements(month, channels):
    return agreement.find(scene_of(month.record(channels)))[0]


def only(findings, key):
    (finding,) = findings
    assert finding.key == key, finding
    return finding


def test_evidence_adds_up_to_episodes():
    evidence = np.array([-1, 2, 2, np.nan, -1, 2, -3, -3, 3, -9, 0, 5, -1.0])
    assert [tuple(episode) for episode in episodes(evidence, 5)] == [(1, 6, 5, False), (11, 12, 5, True)]
    assert episodes(evidence, 6) == episodes(np.full(3, np.nan), 1) == []


@pytest.mark.parametrize(
    "channels", [THREE, STATION, CELLS, ("ghi",), ("dni",), ("ghi", "dhi"), ("poa_global",)]
)
@pytest.mark.parametrize("site", [TUCSON, Site(1.3, 103.8), Site(69.7, 18.8), Site(-77.8, 166.7)], ids=str)
def test_a_sound_record_has_no_finding(site, channels):
    assert sky(first="2027-06-10", site=site).findings(channels) == sky(site=site).findings(channels) == []


def test_too_little_to_judge_is_no_error():
    for rows in (SOUND.rows[:0], SOUND.rows[700:704], SOUND.rows.assign(dni=np.nan, ghi=np.nan, dhi=np.nan)):
        assert SOUND._replace(rows=rows).findings(THREE) == []


@pytest.mark.parametrize(
    ("channels", "name", "share", "effect"),
    [
        (THREE, "ghi", 0.85, Effect.SUSPECT),
        (THREE, "dhi", 1.5, Effect.SUSPECT),
        (STATION, "dni", 0.4, Effect.FALSE),
        (STATION, "poa_global", 1.25, Effect.SUSPECT),
        (CELLS, "poa_global", 0.02, Effect.FALSE),
        (("ghi",), "ghi", 0.6, Effect.SUSPECT),
    ],
)
def test_scale(channels, name, share, effect):
    finding = only(disagreements(times(SOUND, name, share), channels), f"scale:{name}")
    assert (finding.effect, finding.is_open, finding.days[0] - SOUND.record(()).days[720]) == (
        effect,
        True,
        2,
    )
    assert ("is dead" in finding.message) == (share < 0.05)
    assert not disagreements(times(SOUND, name, 1.04), channels)


def test_a_fault_that_was_mended_is_closed_and_covers_its_days_alone():
    finding = only(disagreements(times(SOUND, "ghi", 0.7, 48, 96), THREE), "scale:ghi")
    is_day = SOUND.rows.ghi.values > 10
    assert not finding.is_open and (covered(SOUND, finding) == hours(SOUND, 48, 96))[is_day].all()


def test_offset():
    def shifted(by_w_per_m2):
        return changed(SOUND, FROM_DAY_3, ghi=SOUND.rows.ghi + by_w_per_m2)

    assert only(disagreements(shifted(25), THREE), "offset:ghi").offsets_w_per_m2["ghi"] == pytest.approx(
        25, abs=0.2
    )
    assert not disagreements(shifted(-8), THREE)  # as a thermopile reads under a clear night


@pytest.mark.parametrize(("toward_deg", "way"), [(90, "east"), (270, "west")])
def test_level(toward_deg, way):
    def leaning(tilt_deg):
        return changed(SOUND, FROM_DAY_3, ghi=SOUND.on_plane(tilt_deg, toward_deg))

    assert f"toward the {way}. Level it" in only(disagreements(leaning(6), STATION), "level:ghi").message
    assert not disagreements(leaning(0.5), STATION)


def test_a_mistyped_plane():
    finding = only(disagreements(SOUND._replace(plane=FixedPlane(30, 90)), STATION), "level:poa_global")
    assert "sensors.poa.plane" in finding.message
    assert not disagreements(SOUND._replace(plane=FixedPlane(31, 179)), STATION)


@pytest.mark.parametrize(
    ("channels", "one", "other"), [(THREE, "ghi", "dhi"), (STATION, "dni", "ghi"), (CELLS, *CELLS)]
)
def test_swapped(channels, one, other):
    exchanged = changed(SOUND, FROM_DAY_3, **{one: SOUND.rows[other], other: SOUND.rows[one]})
    assert only(exchanged.findings(channels), f"swapped:{one}+{other}").effect is Effect.FALSE
    assert not changed(SOUND, FROM_DAY_3, **{one: np.nan}).findings(channels)


def test_site():
    def typed(latitude, longitude):
        return sky(first="2027-06-10")._replace(site=Site(latitude, longitude, 786)).findings(THREE)

    assert "sign of site.latitude" in only(typed(-32.23, -110.96), "site:dni+ghi+dhi").message
    assert "about -111, not 110.96" in only(typed(32.23, 110.96), "site:dni+ghi+dhi").message
    assert not typed(32.4, -111.1)


def test_snow():
    covered_up = times(SOUND, "ghi", 0.2, 48, 96)
    cold = changed(covered_up, hours(SOUND, 40, 100), temp_air=SOUND.rows.temp_air - 25)
    assert only(disagreements(cold, THREE), "snow:ghi").effect is Effect.FALSE
    only(disagreements(covered_up, THREE), "scale:ghi")
    assert not disagreements(changed(SOUND, FROM_DAY_3, temp_air=SOUND.rows.temp_air - 25), THREE)


def test_a_disagreement_that_no_cause_fits_is_still_a_finding():
    bent = changed(
        SOUND, FROM_DAY_3, ghi=SOUND.rows.ghi * (1 + 0.3 * np.sin(np.arange(len(FROM_DAY_3)) / 40))
    )
    findings = bent.findings(THREE)
    assert {finding.test for finding in findings} == {"unexplained"}
    is_wrong = ((bent.rows.ghi / SOUND.rows.ghi - 1).abs() > 0.15) & (SOUND.rows.ghi > 200)
    assert (
        np.any([covered(SOUND, f) for f in findings if "ghi" in f.quantities], axis=0)[is_wrong].mean() > 0.9
    )


@pytest.mark.parametrize("channels", [THREE, STATION])
def test_stuck_tracker(channels):
    def dark(rows, **others):
        month = changed(SOUND, rows, dni=0.0, **others)
        return list(stuck_tracker.dark_beam(scene_of(month.record(channels))))

    afternoon = hours(SOUND, 48 + 14, 72)
    finding = only(dark(afternoon, dhi=SOUND.rows.ghi), "stuck_tracker:dni" + "+dhi" * (channels == THREE))
    assert covered(SOUND, finding)[afternoon & (SOUND.rows.dni > 50)].all() and not finding.is_open
    assert not dark(afternoon, **dict.fromkeys(("ghi", "dhi", "poa_global"), 0.55 * SOUND.rows.ghi))


def test_a_diffuse_sensor_that_is_not_shaded():
    def found(month):
        return list(stuck_tracker.unshaded_diffuse(scene_of(month.record(THREE))))

    assert only(found(changed(SOUND, FROM_DAY_3, dhi=0.95 * SOUND.rows.ghi)), "stuck_tracker:dhi").is_open
    assert not found(SOUND)


def test_frozen():
    def found(rows, **columns):
        return list(frozen.find(changed(SOUND, rows, **columns).record(STATION)))

    noon, hiss = hours(SOUND, 58, 61), np.random.default_rng(2).normal(0, 2, len(FROM_DAY_3))
    assert (
        covered(SOUND, only(found(noon, ghi=412.5), "unexplained:ghi"))
        == hours(SOUND, 58 - 1 / 60, 61 + 1 / 60)
    ).all()
    assert covered(SOUND, only(found(FROM_DAY_3, dni=800 + hiss), "unexplained:dni"))[FROM_DAY_3].all()
    assert not found(FROM_DAY_3, dni=SOUND.rows.dni + 50) and not found(
        FROM_DAY_3, dni=SOUND.rows.dni.round(-1)
    )


def test_noise():
    def found(hiss):
        return list(noise.find(changed(SOUND, hours(SOUND, 48, 72), dhi=SOUND.rows.dhi + hiss).record(THREE)))

    hiss, is_spike = (
        np.random.default_rng(3).normal(0, 1, len(FROM_DAY_3)),
        np.arange(len(FROM_DAY_3)) % 100 == 0,
    )
    assert "is noisy" in only(found(200 * hiss), "unexplained:dhi").message and not found(2 * hiss)
    rows = covered(SOUND, only(found(500 * is_spike), "unexplained:dhi"))
    assert rows[is_spike & hours(SOUND, 48, 72)].all() and rows.sum() <= 3 * 15


def with_thermometers(own_c):
    record = SOUND.record(STATION)
    air_c = SOUND.rows.temp_air.values
    temps_c = {"dni": own_c, "ghi": air_c + 0.02 * SOUND.rows.ghi.values, "poa_global": air_c + 1}
    channels = {n: c._replace(temp_c=temps_c[n], per_c=0.001) for n, c in record.channels.items()}
    return replace(record, channels=channels, air_c=None)


@pytest.mark.parametrize("wrong_c", [85.0, 21.0, SOUND.rows.temp_air.values + 30])
def test_thermometer(wrong_c):
    air_c = SOUND.rows.temp_air.values
    record = with_thermometers(np.where(FROM_DAY_3, wrong_c, air_c))
    finding = only(thermometer.find(record), "thermometer:dni")
    assert finding.is_open and (covered(SOUND, finding) == FROM_DAY_3).all()
    assert np.isnan(thermometer.mended(record, [finding]).channels["dni"].temp_c[FROM_DAY_3]).all()
    assert not list(thermometer.find(with_thermometers(air_c - 2)))


def behind(month, rows):
    return changed(month, rows, dni=0.0, ghi=month.rows.dhi, poa_global=month.rows.dhi)


@pytest.mark.parametrize("obstacle", ["mast", "ridge"])
def test_shade(obstacle):
    month = sky(12)
    rows = (
        month.rows.azimuth.between(150, 154)
        if obstacle == "mast"
        else (month.rows.zenith > 75) & (month.rows.azimuth < 180)
    )
    rows = (rows & (month.rows.zenith < 84)).values
    found = covered(month, only(shade.find(behind(month, rows).record(STATION)), "shade:dni"))
    assert found[rows].mean() > 0.95 and found[month.rows.zenith < 84].sum() < rows.sum() + 12 * 5


def test_clouds_are_no_shade_and_one_sighting_erases_it():
    assert not list(shade.find(sky(30, cloudy_days=tuple(range(30))).record(STATION)))
    month = sky(5, cloudy_days=())
    mast = month.rows.azimuth.between(150, 154).values
    assert list(shade.find(behind(month, mast).record(STATION)))
    assert not list(shade.find(behind(month, mast & ~hours(month, 48, 72)).record(STATION)))


def test_shade_on_a_cell_alone_costs_only_that_cell():
    pole = changed(SOUND, SOUND.rows.azimuth.between(150, 154), ghi=SOUND.rows.dhi)
    assert only(pole.findings(STATION), "shade:ghi").effect is Effect.FALSE


def test_known_shade_lasts_through_dull_weeks_and_does_not_spread():
    month = sky(12, cloudy_days=())
    record = behind(month, month.rows.azimuth.between(150, 154)).record(STATION)
    first = known = list(shade.find(record))
    dull = record.with_light({"dni": np.zeros(len(record.times_s))})
    for _ in range(5):
        known = list(shade.find(dull, known))
    assert covered(month, known[0]).sum() == pytest.approx(covered(month, first[0]).sum(), rel=0.35)
    assert not list(shade.find(dull))


@pytest.mark.parametrize("name", ["dni", "ghi"])
def test_soiling(name):
    month = sky(24)
    sliding = 1 - 0.14 * (np.arange(len(month.rows)) / 1440 - 6).clip(0) / 18
    dirty = times(month, name, sliding, 0).record(STATION)
    finding = only(judge(dirty), f"soiling:{name}")
    assert finding.is_open and covered(month, finding)[(sliding < 0.93) & (month.rows.ghi > 50)].all()
    cleaned = judge_fully(dirty, Earlier(cleanings_s=[dirty.times_s[-600]]))[0]
    assert not only(cleaned, f"soiling:{name}").is_open


def test_haze_is_no_soiling():
    month = sky(24)
    lost = month.rows.dni * 0.2 * hours(month, 12 * 24, 1e9)
    dimmed = 0.4 * lost * np.cos(np.radians(month.rows.zenith))
    hazy = changed(month, lost > 0, dni=month.rows.dni - lost, ghi=month.rows.ghi - dimmed)
    scene = scene_of(hazy.record(("dni", "ghi")))
    days = soiling.clear_days(scene)
    assert len(days) == 22 and not [
        dirt for name in scene.light for dirt in soiling.find(scene, name, days, ())
    ]


def test_a_sun_found_elsewhere_disproves_the_aim_back_to_its_last_proof():
    off = hours(SOUND, 58, 60)
    record = changed(SOUND, off, dni=0.0).record(STATION)
    found_s = record.times_s[off][-1] + 20
    assert (
        covered(SOUND, only(aim.find(record, [Fix(found_s, "scan", 6)], 2.4), "stuck_tracker:dni")) != off
    ).sum() <= 2
    assert not aim.find(record, [Fix(found_s, "scan", 0.1)], 2.4)
    cleared = [Fix(found_s - 600, "cleared", None), Fix(found_s, "scan", 6)]
    assert covered(SOUND, aim.find(record, cleared, 2.4)[0]).sum() <= 11


def test_a_dead_cell_does_not_make_a_sunny_hour_dull():
    record = changed(SOUND, hours(SOUND, 48, 72), poa_global=0.0).record(STATION)
    assert not aim.is_dull(record)[hours(SOUND, 58, 62)].any()


def test_a_weak_beam_before_a_first_scan_near_the_edge_is_suspect():
    weak = hours(SOUND, 58, 60)
    record = changed(SOUND, weak, dni=400.0).record(STATION)
    scan = Fix(record.times_s[weak][-1] + 3600, "scan", 1.8)
    assert covered(SOUND, only(aim.grazed(record, [scan], 2.4), "stuck_tracker:dni"))[weak].all()
    assert not aim.grazed(record, [scan._replace(off_deg=0.8)], 2.4)


def test_a_dead_cell_is_not_half_of_an_exchange():
    dead = scene_of(changed(SOUND, hours(SOUND, 0, 1000), poa_global=0.0).record(STATION))
    assert [one.quantities for one in swapped.hypotheses(dead, ("dni",))] == [("dni", "ghi")]


def test_a_doubt_is_lifted_by_good_news_and_not_by_bad():
    cloud = hours(SOUND, 58, 60)
    record = changed(SOUND, cloud, dni=0.0).record(STATION)
    scan_s = record.times_s[cloud][-1] + 10
    assert aim.is_vindicated(record, [Fix(scan_s, "scan", 0.01)], 2.4)[cloud].all()
    assert not aim.is_vindicated(record, [Fix(scan_s, "scan", 5)], 2.4)[cloud].any()


def test_an_old_flag_is_lifted_only_where_the_record_disproves_it():
    mast, cloud = SOUND.rows.azimuth.between(150, 154).values, hours(SOUND, 24 + 14, 24 + 15)
    dead = hours(SOUND, 48, 72)
    record = changed(behind(SOUND, mast), dead, poa_global=0.0).record(STATION)
    flags = (mast | cloud) * Flag.SHADED | hours(SOUND, 0, 72) * Flag.POA_SUSPECT
    lifted = stored_flags.disproved(record, flags)
    assert lifted["shaded"][cloud].all() and not lifted["shaded"][mast].any()
    assert (
        lifted["poa_suspect"][hours(SOUND, 1, 47)].all()
        and not lifted["poa_suspect"][hours(SOUND, 49, 71)].any()
    )
