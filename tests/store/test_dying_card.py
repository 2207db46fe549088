import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from tests.support import ROOT, Run, fault, rows_of, suntrack

PAGE_BYTES = 1024


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """A day's data directory, and its export."""
    run = Run(tmp_path_factory.mktemp("whole"), "2027-06-10T07:00Z").run_for(86400)
    run.simulation.finish()
    return run.data_dir, rows_of(suntrack("export", "--data-dir", run.data_dir).stdout)


def spoil_page(path, number):
    with path.open("r+b") as file:
        file.seek((number - 1) * PAGE_BYTES)
        file.write(bytes(PAGE_BYTES))


def leaves_of_samples(path):
    """The number and the row count of each, by SQLite's own account."""
    with closing(sqlite3.connect(f"file:{path}?immutable=1", uri=True)) as store:
        return store.execute(
            "SELECT pageno, ncell FROM dbstat WHERE name = 'samples' AND pagetype = 'leaf'"
        ).fetchall()


def test_any_one_page_costs_only_its_own_rows(whole, tmp_path):
    from tracker.store.sample_reader import ALL_TIME, open_store

    source, rows = whole
    leaves = dict(leaves_of_samples(source / "samples.db"))
    for number in range(1, (source / "samples.db").stat().st_size // PAGE_BYTES + 1):
        spoil_page(shutil.copytree(source, tmp_path / str(number)) / "samples.db", number)
        with open_store(tmp_path / str(number)) as store:
            found = sum(len(block.times_s) for block in store.blocks(*ALL_TIME))
        assert found == len(rows) - leaves.get(number, 0), number
        assert store.losses or number not in leaves


@pytest.mark.parametrize("is_torn", [False, True])
def test_export_report_and_backup_give_the_rest_and_name_the_span(whole, tmp_path, is_torn):
    source, rows = whole
    path = shutil.copytree(source, data := tmp_path / "data") / "samples.db"
    leaves = leaves_of_samples(path)
    if is_torn:
        path.write_bytes(path.read_bytes()[: (leaves[-2][0] - 1) * PAGE_BYTES + 100])
    else:
        spoil_page(path, leaves[3][0])
    first = sum(count for _, count in leaves[: -2 if is_torn else 3])
    kept = rows[:first] + ([] if is_torn else rows[first + leaves[3][1] :])
    result = suntrack("export", "--data-dir", data, status=1)
    assert rows_of(result.stdout) == kept and f"after {rows[first - 1]['time']}" in result.stderr
    suntrack("report", "--data-dir", data, "--out", tmp_path / "report.html", status=1)
    assert "Axes, degrees" in (tmp_path / "report.html").read_text()
    assert "damaged" in suntrack("backup", tmp_path / "copy", "--data-dir", data, status=1).stderr
    assert rows_of(suntrack("export", "--data-dir", tmp_path / "copy").stdout) == kept


@pytest.mark.parametrize("has_index", [True, False])
def test_a_read_only_card_gives_up_even_the_rows_in_its_journal(tmp_path, has_index):
    run = Run(tmp_path, "2027-06-10T18:00Z").run_for(1800)
    expected, card = len(run.export()), shutil.copytree(run.data_dir, tmp_path / "card")
    assert (card / "samples.db-wal").stat().st_size
    if not has_index:
        (card / "samples.db-shm").unlink()
    suntrack_on_card = f'"{sys.executable}" -m tracker $0 --data-dir "{card}"'
    script = f'mount --bind -o ro "{card}" "{card}" && {suntrack_on_card}'
    if subprocess.run(["unshare", "-rm", "true"], check=False).returncode:
        pytest.skip("this machine allows no mount namespace")
    for command in (f"backup {tmp_path}/copy", f"report --out {tmp_path}/report.html", "export"):
        out = subprocess.check_output(["unshare", "-rm", "sh", "-c", script, command], cwd=ROOT, text=True)
    assert (
        len(rows_of(out))
        == expected
        == len(rows_of(suntrack("export", "--data-dir", tmp_path / "copy").stdout))
    )


@pytest.mark.parametrize("harm", ["emptied", "deleted"])
def test_the_service_alerts_when_its_store_is_gone(tmp_path, harm):
    run = Run(tmp_path, "2027-06-10T18:00Z", [fault("2027-06-10T18:10Z", "crash", 120)]).run_for(660)
    path = run.data_dir / "samples.db"
    path.write_bytes(b"") if harm == "emptied" else path.unlink()
    assert run.run_for(600).alert_keys() == {"corrupt"}


def test_the_service_finds_an_old_bad_page_and_goes_on_recording(whole, tmp_path):
    source, rows = whole
    path = shutil.copytree(source, tmp_path / "data") / "samples.db"
    number, lost = leaves_of_samples(path)[3]
    spoil_page(path, number)
    run = Run(tmp_path, "2027-06-11T07:10Z").run_for(290)
    run.simulation.station.recorder.commit()
    run.simulation.station.recorder.patrol()
    assert run.run_for(300).alert_keys() == {"corrupt"}
    assert len(run.export()) == len(rows) - lost + 10
