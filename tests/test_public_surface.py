"""`public_surface.txt` is what has been released. Lines may be added to it, and never taken away."""

import shlex

from tests.support import ROOT
from tests.surface import surface
from tracker.cli import cli

# As the first release wrote them into its units, after `python -m tracker`.
UNIT_COMMANDS = ["run", "coils-off", "web", "upload --follow"]


def test_nothing_that_was_released_has_gone_and_nothing_new_is_unpinned():
    pinned, present = set((ROOT / "tests/public_surface.txt").read_text().splitlines()), set(surface())
    assert not sorted(pinned - present), "these were released, and must stay"
    assert not sorted(present - pinned), "pin these: python -m tests.surface > tests/public_surface.txt"


def test_the_first_releases_units_are_still_understood():
    for name, *options in map(shlex.split, UNIT_COMMANDS):
        context = cli.commands[name].make_context(name, [*options, "--config", "/etc/suntrack/config.yaml"])
        assert str(context.params["config_path"]) == "/etc/suntrack/config.yaml"
