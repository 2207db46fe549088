"""Two clients that we did not write vouch for the simulated board."""

import shutil
import subprocess
import sys

import pytest

from tests.drive.served_board import served
from tests.support import wait_until


def test_synscan_reads_the_gearing_and_makes_a_goto():
    with served("udp") as line:
        script = (
            f"import synscan; mount = synscan.motors('127.0.0.1', {line.port.rpartition(':')[2]});"
            "mount.goto(3, -2, synchronous=True); print(mount.params[1]['countsPerRevolution'])"
        )
        said = subprocess.run(
            [sys.executable, "-c", script], capture_output=True, text=True, timeout=90, check=False
        )
    assert said.stdout.split()[-1:] == ["3628800"], said.stderr
    assert line.trace[-1][1:] == pytest.approx((3, -2), abs=0.01)


def test_indi_connects_and_tracks_at_the_sidereal_rate(tmp_path):
    if not shutil.which("indi_eqmod_telescope"):
        pytest.skip("indi-eqmod is not installed")

    def vector(kind, name, element, value):
        one = f'<one{kind} name="{element}">{value}</one{kind}>'
        indi.stdin.write(f'<new{kind}Vector device="EQMod Mount" name="{name}">{one}</new{kind}Vector>\n')
        indi.stdin.flush()

    with served() as line, (tmp_path / "said").open("w") as said:
        indi = subprocess.Popen(
            ["/usr/bin/env", f"HOME={tmp_path}", "indi_eqmod_telescope"],
            stdin=subprocess.PIPE,
            stdout=said,
            stderr=said,
            text=True,
        )
        try:
            indi.stdin.write('<getProperties version="1.7"/>\n')
            vector("Switch", "DEVICE_AUTO_SEARCH", "INDI_DISABLED", "On")
            vector("Text", "DEVICE_PORT", "PORT", line.port)
            vector("Switch", "CONNECTION", "CONNECT", "On")
            wait_until(lambda: "TELESCOPE_TRACK_STATE" in (tmp_path / "said").read_text())
            vector("Switch", "TELESCOPE_TRACK_STATE", "TRACK_ON", "On")
            wait_until(lambda: line.board.endless_starts)
            motor = line.board.motors[0]
            assert motor.speed * 360 / motor.counts_a_turn == pytest.approx(360 / 86164, rel=1e-3)
        finally:
            indi.kill()
            indi.wait()
