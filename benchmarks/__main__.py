"""The table that `make bench` prints: python -m benchmarks [SECTION ...]"""

import compileall
import os
import platform
import sys
import tempfile
from importlib import import_module
from pathlib import Path

from benchmarks.support import Row

ROOT = Path(__file__).parent.parent
SECTIONS = ("sun", "steps", "service", "serial_service", "simulation", "commands", "scaling")


def show(row: Row) -> None:
    verdict = {True: "met", False: "**missed**", None: ""}[row.is_met]
    print(f"| {row.what} | {row.result} | {row.beside} | {row.target} | {verdict} |", flush=True)


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(SECTIONS):
        sys.exit(f"{', '.join(unknown)}: choose from {', '.join(SECTIONS)}")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for package in ("sensors", "tracker"):  # as pip does when it installs them
        compileall.compile_dir(ROOT / package, quiet=1)
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| What | suntrack | Beside | Target | |\n|---|---|---|---|---|")
    for section in sys.argv[1:] or SECTIONS:
        # Beside the project, since /tmp may be in memory and then nothing is ever flushed.
        with tempfile.TemporaryDirectory(prefix=".bench-", dir=ROOT) as directory:
            for row in import_module(f"benchmarks.{section}").rows(Path(directory)):
                show(row)
