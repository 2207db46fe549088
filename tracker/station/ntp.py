"""Asks NTP servers for the time, and believes only a reply that passes every check."""

import time
from collections.abc import Sequence
from typing import Any

import ntplib

from tracker.config.spelling import host_and_port
from tracker.errors import StationError

POLL_S = 1800.0  # the NTP Pool's terms allow no more
START_UP_RETRIES_S = (5.0, 15.0, 40.0, 120.0)  # the network may come up after the service
_SERVER_MODE, _UNSYNCHRONISED = 4, 3
_LONGEST_DELAY_S = 2.0


class GoAwayError(StationError):
    """A kiss-of-death reply: the server asks to be left alone."""


def ask_server(server: str, timeout_s: float = 2.0) -> float:
    """The true time minus the monotonic clock."""
    host, port = host_and_port(server)
    before_s, before_monotonic_s = time.time(), time.monotonic()
    try:
        reply = ntplib.NTPClient().request(host, version=4, port=port, timeout=timeout_s)
    except (ntplib.NTPException, OSError, UnicodeError) as error:
        raise StationError(f"{server}: {error}") from None
    after_s, after_monotonic_s = time.time(), time.monotonic()
    if reply.stratum == 0 and reply.mode == _SERVER_MODE:
        raise GoAwayError(f"{server}: it refused the request, or has no time yet")
    if abs((after_s - before_s) - (after_monotonic_s - before_monotonic_s)) > 0.1:
        raise StationError(f"{server}: the system clock was stepped during the request")
    if problem := _problem(reply, before_s, after_s):
        raise StationError(f"{server}: {problem}")
    return float(after_s + reply.offset - after_monotonic_s)


def _problem(reply: Any, before_s: float, after_s: float) -> str | None:
    if reply.mode != _SERVER_MODE:
        return "the reply is not a server's"
    if reply.leap == _UNSYNCHRONISED or not 1 <= reply.stratum <= 15:
        return "it is not synchronised itself"
    if not before_s - 0.001 <= reply.orig_time <= after_s + 0.001:
        return "the reply answers another request"
    if not reply.tx_timestamp or not reply.recv_timestamp or reply.tx_time < 1577836800:
        return "the reply carries no possible time"
    if not -0.001 <= reply.delay <= _LONGEST_DELAY_S:
        return "the reply took too long"
    return None


class NtpClient:
    def __init__(self, servers: Sequence[str], timeout_s: float = 2.0) -> None:
        self._servers, self._timeout_s = servers, timeout_s
        self._retries_s = list(START_UP_RETRIES_S)
        self.wait_s = POLL_S

    def poll(self) -> float:
        """The true time minus the monotonic clock. Sets `wait_s`; raises if no answer can be believed."""
        offsets_s, problems = [], []
        for server in self._servers:
            try:
                offsets_s.append(ask_server(server, self._timeout_s))
            except StationError as error:
                problems.append(str(error))
                if isinstance(error, GoAwayError):
                    self._retries_s.clear()
        if offsets_s:
            self._retries_s.clear()
        self.wait_s = self._retries_s.pop(0) if self._retries_s else POLL_S
        if not offsets_s:
            raise StationError("; ".join(problems))
        middle_s = sorted(offsets_s)[len(offsets_s) // 2]
        if 2 * sum(abs(offset_s - middle_s) < 1 for offset_s in offsets_s) <= len(offsets_s):
            raise StationError("the servers disagree with each other")
        return middle_s
