"""Asks a Sky-Watcher's board what it is. It moves nothing."""

import time
from collections.abc import Iterator
from contextlib import closing

from tracker.config.settings import Config
from tracker.drive.sky_watcher.board import cause_of
from tracker.drive.sky_watcher.link import Identity, Link
from tracker.drive.sky_watcher.ports import open_port
from tracker.errors import StationError
from tracker.setup.finding import Finding


def check_board(config: Config) -> Iterator[Finding]:
    if not config.mount or not (port := config.mount.port):
        return
    with closing(Link(port, open_port, time.monotonic)) as link:
        for _ in range(4):  # twice at each baud rate
            try:
                identity = _identity(link)
            except (StationError, OSError) as error:
                cause = cause_of(error)
            else:
                gearing = "{} and {} counts a turn".format(*identity.counts_a_turn)
                yield Finding("ok", "mount", f"{identity.description}, on {port}, with {gearing}.")
                return
    yield Finding("problem", "mount", f"The mount on {port} cannot be used: {cause}.")


def _identity(link: Link) -> Identity:
    exchange = link.identify()
    while True:
        try:
            time.sleep(next(exchange))
        except StopIteration as end:
            return Identity(*end.value)
