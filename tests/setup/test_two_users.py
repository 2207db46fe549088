"""The owner, root and the service share one data directory, in any order and with any umask."""

import itertools
import os
import shutil
import tempfile
from pathlib import Path

import pytest

from tests.servers import relay
from tests.support import on_fake_pi, rows_of, wait_until, write_config

GROUP, SERVICE_UID, OWNER_UID = 61000, 61001, 61002
SERVICE, STRANGER = f"{SERVICE_UID} {GROUP} 0o007", f"{OWNER_UID} {OWNER_UID} 0o022"
OWNER = f"{STRANGER} {GROUP}"


@pytest.fixture
def place():
    if os.geteuid():
        pytest.skip("only root can act as two other users")
    directory = Path(tempfile.mkdtemp())
    directory.chmod(0o755)
    (directory / "pins.log").touch()
    (directory / "pins.log").chmod(0o666)
    (directory / "data").mkdir()
    os.chown(directory / "data", SERVICE_UID, GROUP)
    (directory / "data").chmod(0o2770)
    yield directory
    shutil.rmtree(directory)


def problems(config, user):
    report = on_fake_pi(config, "doctor", user=user, status=1).stdout
    return [line for line in report.splitlines() if line.startswith("problem")]


@pytest.mark.parametrize(("uid", "umask"), list(itertools.product([OWNER_UID, 0], ["0o022", "0o077"])))
@pytest.mark.long_after_first
def test_whatever_one_makes_the_others_can_use(place, start, uid, umask):
    first = f"{uid} {uid} {umask} {GROUP}"
    with relay(lambda *_: 204) as url:
        config = write_config(place, upload={"url": url})
        on_fake_pi(config, "jog", "--declination", "0.02", user=first)
        start(config, user=first).terminate()
        on_fake_pi(config, "upload", user=first)
        service = start(config, user=SERVICE)
        wait_until(lambda: service.ask()["dni"] is not None)
        assert service.ask()["state"] != "fault" and not service.ask()["alerts"]
        on_fake_pi(config, "stop", user=OWNER)
        service.terminate()
        on_fake_pi(config, "upload", user=SERVICE)
    assert rows_of(on_fake_pi(config, "export", user=OWNER).stdout)
    assert "problem" not in on_fake_pi(config, "doctor", user=OWNER).stdout


def test_doctor_sees_what_shuts_the_service_out_and_install_repairs_it(place, start):
    from tracker.setup.install import hand_over

    config, outside = write_config(place), place / "not ours"
    on_fake_pi(config, "jog", "--declination", "0.02", user=OWNER)
    for name in ("position.bin", "upload.lock"):
        (path := place / "data" / name).touch()
        os.chown(path, OWNER_UID, GROUP)
        path.chmod(0o640)
    assert ["position.bin" in line for line in problems(config, OWNER)] == [True, False]
    outside.touch(0o600)
    (place / "data/planted.json").symlink_to(outside)
    hand_over(place / "data", SERVICE_UID, GROUP)
    assert "problem" not in on_fake_pi(config, "doctor", user=OWNER).stdout
    assert start(config, user=SERVICE).ask()["declination_steps"] is not None
    assert (outside.stat().st_uid, outside.stat().st_mode & 0o777) == (0, 0o600)


def test_doctor_sees_a_private_home_above_the_data(place):
    (home := place / "home").mkdir(0o700)
    os.chown(home, OWNER_UID, OWNER_UID)
    (place / "data").rename(home / "data")
    (line,) = problems(write_config(place, data_dir=str(home / "data")), OWNER)
    assert f"{home} belongs to user {OWNER_UID}, with mode 700" in line


def test_install_refuses_data_that_the_service_could_not_reach(place, monkeypatch):
    from tracker.errors import InputError
    from tracker.setup import install

    monkeypatch.setattr(install, "_HIDDEN_FROM_THE_UNITS", ())
    place.chmod(0o700)
    with pytest.raises(InputError, match=f"{place} belongs to root, with mode 700"):
        install._check_within_reach(place / "data")


def test_doctor_tells_a_stranger_only_to_join_the_group(place):
    report = on_fake_pi(write_config(place), "doctor", user=STRANGER, status=1).stdout
    assert report.count("problem") == 1 and "join the group" in report and "calibration" not in report
