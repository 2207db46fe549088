import getpass
import os
import shutil
import socket
import struct
import subprocess
import threading
import time

import pytest

from tests.support import Run, at, fault, rows_of, suntrack, wait_until, write_config
from tracker.errors import StationError
from tracker.station.host.ntp import NtpClient, ask_server


def bound_socket():
    server = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    server.bind(("127.0.0.1", 0))
    return server


@pytest.fixture
def chronyd(tmp_path):
    if not (program := shutil.which("chronyd", path=os.environ["PATH"] + ":/usr/sbin")):
        pytest.skip("chronyd is not installed")
    with bound_socket() as probe:
        port = probe.getsockname()[1]
    settings = f"port {port};bindaddress 127.0.0.1;allow 127.0.0.1;local stratum 8;cmdport 0;bindcmdaddress /"
    (tmp_path / "chrony.conf").write_text(f"{settings};pidfile {tmp_path}/pid\n".replace(";", "\n"))
    process = subprocess.Popen(
        [program, "-4", "-x", "-d", "-U", "-u", getpass.getuser(), "-f", tmp_path / "chrony.conf"]
    )

    def answers():
        try:
            return ask_server(f"127.0.0.1:{port}", 0.2)
        except StationError:
            return False

    try:
        wait_until(answers)
        yield f"127.0.0.1:{port}"
    finally:
        process.kill()
        process.wait()


def fake(
    leap=0,
    mode=4,
    stratum=2,
    ahead_s=100,
    origin=None,
    transmit=None,
    length=48,
    held_s=0,
    dispersion_s=0,
    kiss=b"",
):
    """Answers one request."""
    server = bound_socket()

    def answer():
        with server:
            request, client = server.recvfrom(100)
            now = int((time.time() + ahead_s + 2208988800) * 2**32)
            stamps = struct.pack("!QQ", now, now + held_s * 2**32 if transmit is None else transmit)
            head = struct.pack("!BB6xI4s8x", leap << 6 | 4 << 3 | mode, stratum, dispersion_s << 16, kiss)
            if length:
                server.sendto((head + (origin or request[40:48]) + stamps)[:length], client)

    threading.Thread(target=answer, daemon=True).start()
    return f"127.0.0.1:{server.getsockname()[1]}"


def test_the_service_stamps_by_a_real_servers_time(tmp_path, start, chronyd):
    config, began_s = write_config(tmp_path, clock={"ntp_servers": [chronyd]}), time.time()
    service = start(config, pi={"clock_error_s": -6 * 3600, "synchronised": False})
    wait_until(lambda: "NTP" in service.ask()["clock"]["reason"])
    assert at(service.ask()["time"]) == pytest.approx(time.time(), abs=2)
    time.sleep(2)
    service.terminate()
    rows = rows_of(suntrack("export", "--config", config).stdout)
    assert len(rows) >= 2
    assert all(began_s <= at(row["time"]) <= time.time() and "clock" not in row["flags"] for row in rows)


def test_a_good_reply_is_believed_and_then_asked_for_half_hourly():
    client = NtpClient([fake(), fake(), fake(ahead_s=9000)])
    assert client.poll() + time.monotonic() - time.time() == pytest.approx(100, abs=0.5)
    assert client.wait_s == 1800


@pytest.mark.parametrize(
    "flaw",
    [
        {"leap": 3},
        {"mode": 3},
        {"stratum": 16},
        {"stratum": 0},
        {"origin": bytes(8)},
        {"transmit": 0},
        {"held_s": 50},
        {"dispersion_s": 600},
        {"length": 20},
        {"length": 0},
    ],
    ids=str,
)
def test_a_wrong_reply_or_none_is_refused(flaw):
    client = NtpClient([fake(**flaw)], timeout_s=0.3)
    with pytest.raises(StationError, match="127.0.0.1"):
        client.poll()
    assert client.wait_s == (1800 if flaw == {"stratum": 0} else 16)


def test_two_servers_that_disagree_are_not_believed():
    with pytest.raises(StationError, match="disagree"):
        NtpClient([fake(), fake(ahead_s=9000)]).poll()


@pytest.mark.parametrize("kiss", [b"DENY", b"RSTR"])
def test_a_server_that_denies_access_is_not_asked_again(kiss):
    client = NtpClient([fake(stratum=0, kiss=kiss)], timeout_s=0.3)
    for cause in ("refused", "is not asked again"):
        with pytest.raises(StationError, match=cause):
            client.poll()


def test_a_restart_does_not_ask_again_within_15_s(tmp_path, monkeypatch):
    monkeypatch.setattr(time, "sleep", (waits_s := []).append)
    for _ in range(2):
        NtpClient([fake()], data_dir=tmp_path).poll()
    assert len(waits_s) == 1 and 15 <= waits_s[0] <= 16


def test_a_declared_clock_chip_is_a_trusted_clock(tmp_path):
    offline = fault("2027-06-10T18:00Z", "clock-unsynchronised", 9000)
    run = Run(tmp_path, "2027-06-10T18:00Z", [offline], clock={"chip": "ds3231"}).run_for(7200)
    assert not run.alert_keys() and not run.export()["flags"].str.contains("clock").any()


def test_the_clock_chip_is_read_through_the_kernels_files(tmp_path, monkeypatch):
    from tracker.station.host import clock_chip

    monkeypatch.setattr(clock_chip, "CLOCKS", tmp_path)
    (tmp_path / "rtc1/device").mkdir(parents=True)
    (tmp_path / "rtc1/device/name").write_text("ds3231\n")
    with pytest.raises(StationError, match="battery"):
        clock_chip.read_clock_chip("ds3231")
    (tmp_path / "rtc1/since_epoch").write_text("1800000000\n")
    assert clock_chip.read_clock_chip("ds3231") == 1800000000.5
    with pytest.raises(StationError, match="dtoverlay=i2c-rtc,pcf8523"):
        clock_chip.read_clock_chip("pcf8523")
