"""Asks NTP servers for the time, and believes only a reply that passes every check."""

import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import ntplib

from tracker.config.spelling import host_and_port
from tracker.errors import StationError
from tracker.sharing import open_shared

POLL_S = 1800.0  # the NTP Pool's terms allow no more
SHORTEST_GAP_S = 16.0  # RFC 4330, section 10, forbids asking again within 15 s
START_UP_RETRIES_S = (SHORTEST_GAP_S, 32.0, 64.0, 128.0)  # the network may come up after the service
_SERVER_MODE, _UNSYNCHRONISED = 4, 3
_LONGEST_DELAY_S, _LONGEST_POLL_S = 2.0, 8 * 3600.0
_FURTHEST_FROM_ROOT_S = 5.0  # as systemd-timesyncd; the sun moves 0.02° in that time


class GoAwayError(StationError):
    """A kiss-of-death reply: the server asks to be left alone."""

    def __init__(self, server: str, code: bytes) -> None:
        super().__init__(f"{server}: it refused the request, or has no time yet")
        self.code = code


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
        raise GoAwayError(
            server, reply.ref_id.to_bytes(4, "big") if _answers(reply, before_s, after_s) else b""
        )
    if abs((after_s - before_s) - (after_monotonic_s - before_monotonic_s)) > 0.1:
        raise StationError(f"{server}: the system clock was stepped during the request")
    if problem := _problem(reply, before_s, after_s):
        raise StationError(f"{server}: {problem}")
    return float(after_s + reply.offset - after_monotonic_s)


def _answers(reply: Any, before_s: float, after_s: float) -> bool:
    return bool(before_s - 0.001 <= reply.orig_time <= after_s + 0.001)


def _problem(reply: Any, before_s: float, after_s: float) -> str | None:
    if reply.mode != _SERVER_MODE:
        return "the reply is not a server's"
    if reply.leap == _UNSYNCHRONISED or not 1 <= reply.stratum <= 15:
        return "it is not synchronised itself"
    if (doubt_s := reply.root_delay / 2 + reply.root_dispersion) > _FURTHEST_FROM_ROOT_S:
        return f"it says that its own time may be {doubt_s:.0f} s out"
    if not _answers(reply, before_s, after_s):
        return "the reply answers another request"
    if not reply.tx_timestamp or not reply.recv_timestamp or reply.tx_time < 1577836800:
        return "the reply carries no possible time"
    if not -0.001 <= reply.delay <= _LONGEST_DELAY_S:
        return "the reply took too long"
    return None


class NtpClient:
    """With a `data_dir`, the gap between requests also holds across restarts and commands."""

    def __init__(self, servers: Sequence[str], timeout_s: float = 2.0, data_dir: Path | None = None) -> None:
        self._servers, self._timeout_s = list(dict.fromkeys(servers)), timeout_s
        self._mark = data_dir and data_dir / "ntp.asked"
        self._retries_s = list(START_UP_RETRIES_S)
        self._bans: dict[str, str] = {}
        self._poll_s = self.wait_s = POLL_S

    def poll(self) -> float:
        """The true time minus the monotonic clock. Sets `wait_s`; raises if no answer can be believed."""
        offsets_s, problems = [], list(self._bans.values())
        self._wait_for_turn()
        for server in [server for server in self._servers if server not in self._bans]:
            self._note_request()
            try:
                offsets_s.append(ask_server(server, self._timeout_s))
            except GoAwayError as error:
                problems.append(str(error))
                self._heed(server, error)
            except StationError as error:
                problems.append(str(error))
        if offsets_s:
            self._retries_s.clear()
        self.wait_s = self._retries_s.pop(0) if self._retries_s else self._poll_s
        if not offsets_s:
            raise StationError("; ".join(problems))
        middle_s = sorted(offsets_s)[len(offsets_s) // 2]
        if 2 * sum(abs(offset_s - middle_s) < 1 for offset_s in offsets_s) <= len(offsets_s):
            raise StationError("the servers disagree with each other")
        return middle_s

    def _heed(self, server: str, kiss: GoAwayError) -> None:
        """RFC 5905, section 7.4."""
        self._retries_s.clear()
        if kiss.code in (b"DENY", b"RSTR"):
            self._bans[server] = f"{server}: it denies this station access, and is not asked again"
        elif kiss.code == b"RATE":
            self._poll_s = min(2 * self._poll_s, _LONGEST_POLL_S)

    def _wait_for_turn(self) -> None:
        with suppress(OSError):
            if self._mark and 0 <= (since_s := time.time() - self._mark.stat().st_mtime) < SHORTEST_GAP_S:
                time.sleep(SHORTEST_GAP_S - since_s)

    def _note_request(self) -> None:
        with suppress(OSError):
            if self._mark:
                open(self._mark, "wb", opener=open_shared).close()
