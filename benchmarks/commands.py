"""How soon the quick commands answer, beside a bare Python start."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.support import Row, python_s, quiet_service
from tests.support import write_config


def rows(directory: Path) -> Iterator[Row]:
    service = quiet_service(write_config(directory))
    try:
        service.wait_until_ready()
        bare_s = python_s("-c", "pass", repeats=15)
        for command in (["status", "--config", service.config], ["--help"]):
            took_s = python_s("-m", "tracker", *command, repeats=15)
            service.notifications()
            yield Row(
                f"`{command[0]}`",
                f"{took_s:.2f} s",
                f"bare Python × {took_s / bare_s:.1f}",
                "0.3 s",
                took_s < 0.3,
            )
    finally:
        service.kill()
