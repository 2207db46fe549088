"""The tour's commands, as they are written, in one shell. Only the installation is left out."""

import os
import re
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from tests.servers import free_port
from tests.support import ROOT, suntrack, write_config

# Where the page says to watch and wait, and what for.
UNTIL = "for _ in $(seq 300); do suntrack status --dry-run 2>&1 | grep -q '{}' && break; sleep 1; done"


def test_the_tour(tmp_path):
    _, init, start, *blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "docs/tour.md").read_text(), re.DOTALL)
    blocks[0], blocks[3] = (
        UNTIL.format("On the sun") + "\n" + blocks[0],
        UNTIL.format("Losing") + "\n" + blocks[3],
    )
    own = (
        "sed -i 's|/var/lib/suntrack|data|' tour/config.yaml; echo 'web: "
        f'{{listen: "127.0.0.1:{free_port()}"}}\' >> tour/config.yaml'
    )
    for name in ("examples", "configs"):
        (tmp_path / name).symlink_to(ROOT / name)
    env = os.environ | {
        "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}",
        "PYTHONPATH": str(ROOT),
    }
    script = "\n".join([init, own, start, *blocks, "wait"])
    with (tmp_path / "said").open("w") as said:
        shell = subprocess.Popen(
            ["bash", "-ec", script],
            cwd=tmp_path,
            env=env,
            stdin=subprocess.DEVNULL,
            stdout=said,
            stderr=said,
            start_new_session=True,
        )
        try:
            status = shell.wait(500)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(shell.pid, signal.SIGKILL)
    text = (tmp_path / "said").read_text()
    assert status == 0, text
    assert all(
        words in text for words in ("solar noon", "Holding at", "Losing data", "W/m² per mV", "mean ")
    ), text
    assert "The wire has broken." in (tmp_path / "tour/report.html").read_text()


def test_a_command_that_falls_back_to_the_sample_says_so():
    assert "the sample's" in suntrack("sun").stdout and "0.2.0" in suntrack("--version").stdout


def test_status_beside_a_dry_run_points_to_it(tmp_path, start):
    start(config := write_config(tmp_path), "--dry-run")
    assert "status --dry-run" in suntrack("status", "--config", config).stderr
