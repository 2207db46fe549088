import gc
import os

import pytest

from tests.support import SHARED_DATA, Process

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.pop("SUNTRACK_CONFIG", None)


@pytest.hookimpl(tryfirst=True)  # before -m chooses
def pytest_collection_modifyitems(items):
    seen = set()
    for item in items:
        if item.get_closest_marker("long_after_first"):
            if item.function in seen:
                item.add_marker("long")
            seen.add(item.function)


def pytest_collection_finish():
    gc.freeze()  # or a simulation spends its time walking astropy and pandas
    gc.set_threshold(20_000)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"A skip is a failure in CI: {report.longrepr}"
    return report


@pytest.fixture
def shared():
    def path(name):
        if not (SHARED_DATA / name).exists():
            pytest.skip(f"the measured file {name} is not in ../shared/data")
        return SHARED_DATA / name

    return path


@pytest.fixture
def start(tmp_path):
    """Starts `suntrack run` on a fake Pi, and kills whatever is left at the end."""
    processes = []

    def start(config, *arguments, **options):
        processes.append(Process(config, arguments, **options))
        processes[-1].wait_until_ready()
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
