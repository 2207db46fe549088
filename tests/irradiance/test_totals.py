import sqlite3
from contextlib import closing
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from tests.support import Run, at, fault, rows_of, site, spa, suntrack
from tracker.irradiance import calibrations, minutes
from tracker.irradiance.response import Response
from tracker.irradiance.totals import export_totals
from tracker.store.owner_flags import OwnerSpan, add_owner_span
from tracker.store.sample_reader import ALL_TIME, open_store

SYDNEY = site(-33.87, 151.21) | {"timezone": "Australia/Sydney"}
ZONE = ZoneInfo(SYDNEY["timezone"])


@pytest.fixture
def run(tmp_path):
    """Summer time begins on the 3rd. There is a short gap, a long one, and a day with no samples."""
    gaps = [("09-30T02:00", 600), ("10-01T01:00", 7200), ("10-01T12:00", 100_000)]
    faults = [fault(f"2027-{time}Z", "crash", for_s) for time, for_s in gaps]
    run = Run(tmp_path, "2027-09-28T14:00Z", faults, site=SYDNEY).until("2027-10-04T12:58Z")
    run.simulation.station.recorder.commit()
    return run


def totals(run):
    with open_store(run.data_dir) as store:
        return export_totals(store, ZONE, ALL_TIME, False)


def test_local_days_and_months_agree_with_pandas_and_pvlib(run, tmp_path):
    every = pd.date_range("2027-09-01", "2027-11-01", freq="min", tz=ZONE, inclusive="left")
    ghi = run.export(60).ghi.tz_convert(ZONE).reindex(every).clip(lower=0)
    is_up = spa(every.as_unit("s").astype("int64") + 30, -33.87, 151.21).apparent_elevation.values > 0
    is_short = ghi.isna().groupby(ghi.notna().cumsum()).transform("sum") <= 15
    bridged = ghi.fillna(ghi.interpolate(limit_area="inside")[is_short])
    for by, style, count in (("day", "%Y-%m-%d", 6), ("month", "%Y-%m", 2)):
        rows = rows_of(suntrack("export", "--totals", by, "--config", tmp_path / "config.yaml").stdout)
        labels = every.strftime(style)
        assert len(rows) == count
        for row in rows:
            within = labels == row["date"]
            share = ghi[within & is_up].notna().mean()
            assert float(row["ghi_coverage"]) == pytest.approx(share, abs=0.003)
            expected = bridged[within].sum() / 60e3 if share else np.nan
            assert float(row["ghi_kwh_per_m2"] or "nan") == pytest.approx(expected, abs=2e-4, nan_ok=True)
    bare = rows_of(suntrack("export", "--totals", "day", "--data-dir", run.data_dir).stdout)
    assert [row["ghi_kwh_per_m2"] for row in bare[:3]] == [
        row["ghi_kwh_per_m2"] for row in rows_of(totals(run))[:3]
    ]


def recalibrate(run):
    response = Response(0, 10, 10)
    calibrations.keep(
        run.data_dir, calibrations.Calibration("global", 1, at("2027-10-01T00:00Z"), 1, "", response)
    )


def flag_late(run):
    add_owner_span(
        run.data_dir, OwnerSpan("dni", at("2027-09-30T00:00Z"), at("2027-09-30T01:00Z"), False, "x", 0)
    )


def retime(run):
    run.simulation.station.recorder.retime(-3 * 3600, True)
    run.simulation.station.recorder.commit()


def with_sql(statement):
    def change(run):
        with closing(sqlite3.connect(run.data_dir / "samples.db")) as connection, connection:
            connection.execute(statement)

    return change


fill_a_gap = with_sql(
    f"INSERT INTO samples SELECT time + 86400, run, flags, v0, v1, v2, v3, v4, v5 FROM samples "
    f"WHERE time BETWEEN {at('2027-09-30T01:10Z')} AND {at('2027-09-30T01:40Z')}"
)
prune = with_sql(f"DELETE FROM samples WHERE time < {at('2027-09-29T02:00Z')}")


def test_the_cache_follows_every_change_and_may_be_deleted_or_damaged(run, monkeypatch):
    cache, before = run.data_dir / "minutes.cache", totals(run)
    for change in (recalibrate, flag_late, retime, fill_a_gap, prune):
        change(run)
        after = totals(run)
        cache.unlink()
        assert before != after == totals(run), change
        before = after
    for spoilt in (cache.read_bytes()[:9000], b"junk" * 5000):
        cache.write_bytes(spoilt)
        assert totals(run) == before
    totals(run)
    worked, work_out = [], minutes._Days._work_out
    monkeypatch.setattr(minutes._Days, "_work_out", lambda *given: worked.append(1) or work_out(*given))
    assert totals(run) == before and len(worked) == 1  # the day that is not over
