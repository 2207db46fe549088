"""One command at a time, over a line that loses and delays them.

Each exchange is a generator that yields how long to wait, so nothing here blocks.
"""

import re
from collections.abc import Callable, Generator
from contextlib import suppress
from itertools import cycle
from typing import NamedTuple, TypeAlias, TypeVar

from tracker.drive.sky_watcher.ports import Port, is_udp
from tracker.errors import StationError

T = TypeVar("T")
Exchange: TypeAlias = Generator[float, None, T]

# All that may be sent, and the digits of each reply. None of these writes the board's memory.
_DIGITS = dict.fromkeys("eabj", 6) | {"f": 3, "g": 2} | dict.fromkeys("EFGIHMJKL", 0)
_REPLY = re.compile(rb"([=!])([0-9A-F]*)\r")
_ANSWERS_IN_S, _UDP_ANSWERS_IN_S, _LOOKS_EVERY_S, _TRIES = 0.25, 0.4, 0.015, 3
_FIRST_ALT_AZ, _FEWEST_COUNTS_A_TURN = 0x80, 1_080_000
_MODELS = {
    "EQ6": (0x00, 0x23, 0x24),
    "HEQ5": (0x01, 0x38),
    "EQ5": (0x02, 0x31),
    "EQ3": (0x03, 0x30),
    "EQ-AL55i": (0x09,),
    "Star Adventurer 2i": (0x0A,),
    "Star Adventurer GTi": (0x0C,),
    "EQM-35": (0x1A, 0x32),
    "Wave 100i": (0x44,),
    "Wave 150i": (0x45,),
    "AZ-GTi": (0xA5, 0xC5),
}


class SilenceError(StationError):
    pass


class RefusalError(StationError):
    pass


class UnfitError(StationError):
    """The board answers, and cannot be used."""


class Identity(NamedTuple):
    description: str
    counts_a_turn: tuple[int, int]
    timer_hz: int
    fast_ratio: int


class Status(NamedTuple):
    is_goto: bool
    counts_down: bool
    is_running: bool
    is_initialised: bool


def to_hex(number: int) -> str:
    return (number % 2**24).to_bytes(3, "little").hex().upper()


def from_hex(digits: str) -> int:
    return int.from_bytes(bytes.fromhex(digits), "little")


class Link:
    """Axes are 0 and 1. Its exchanges raise StationError or OSError."""

    def __init__(
        self, name: str, open_port: Callable[[str, int], Port], monotonic: Callable[[], float]
    ) -> None:
        self.name, self._open_port, self._now = name, open_port, monotonic
        self._port: Port | None = None
        self._bauds = cycle((115200, 9600))
        self._baud, self._is_in_step = 9600, True

    def identify(self) -> Exchange[Identity]:
        """A try that fails leaves the other baud rate for the next."""
        try:
            version = yield from self.ask("e", 0)
        except (SilenceError, RefusalError):
            self.close()
            self._baud = next(self._bauds)
            raise
        major, minor, code = bytes.fromhex(version)
        model = next((name for name, codes in _MODELS.items() if code in codes), f"model {code:02X}")
        description = f"Sky-Watcher {model}, firmware {major}.{minor:02}"
        if code >= _FIRST_ALT_AZ:
            raise UnfitError(f"it is an alt-az board ({description}), and suntrack needs an equatorial mount")
        if code == 0x0A:
            raise UnfitError(f"it has one motor ({description}), and suntrack needs two")
        counts = ((yield from self.settled("a", 0)), (yield from self.settled("a", 1)))
        if min(counts) < _FEWEST_COUNTS_A_TURN:
            raise UnfitError(f"its gearing is too coarse, at {min(counts)} counts a turn")
        timer_hz, ratio = (yield from self.settled("b", 0)), from_hex((yield from self.ask("g", 0)))
        return Identity(description, counts, timer_hz, ratio or 1)

    def status(self, axis: int) -> Exchange[Status]:
        mode, motion, state = (int(digit, 16) for digit in (yield from self.ask("f", axis)))
        return Status(not mode & 1, bool(mode & 2), bool(motion & 1), bool(state & 1))

    def settled(self, letter: str, axis: int) -> Exchange[int]:
        """A number that three replies in a row give, since any one may be a late answer to something else."""
        heard: list[str] = []
        while len(heard) < 3 or len(set(heard[-3:])) > 1:
            if len(heard) > 12:
                raise SilenceError("its answers keep changing; another program may be using it")
            heard.append((yield from self.ask(letter, axis)))
        return from_hex(heard[-1])

    def ask(self, letter: str, axis: int, data: str = "") -> Exchange[str]:
        """A start is never sent twice: the second would begin a move with no end."""
        for _ in range(1 if letter == "J" else _TRIES):
            with suppress(SilenceError):
                if not self._is_in_step and letter not in "KL":
                    yield from self._exchange("g", 0)  # its reply is like no other, and follows any late one
                self._is_in_step = True
                return (yield from self._exchange(letter, axis, data))
            self._is_in_step = False
            if is_udp(self.name):
                self.close()  # a late reply then finds no socket
        raise SilenceError("it does not answer; check its power, the cable and mount.port")

    def tell(self, letter: str, axis: int, data: str = "") -> Port:
        """With no wait for the reply."""
        assert letter in _DIGITS
        self._port = port = self._port or self._open_port(self.name, self._baud)
        port.read(4096)
        port.write(f":{letter}{axis + 1}{data}\r".encode())
        return port

    def close(self) -> None:
        port, self._port = self._port, None
        if port:
            with suppress(OSError):
                port.close()

    def _exchange(self, letter: str, axis: int, data: str = "") -> Exchange[str]:
        port, heard = self.tell(letter, axis, data), b""
        deadline_s = self._now() + (_UDP_ANSWERS_IN_S if is_udp(self.name) else _ANSWERS_IN_S)
        while True:
            heard = heard[-200:] + port.read(4096)
            for kind, digits in _REPLY.findall(heard):  # an echo has no such form
                if kind == b"!":
                    raise RefusalError(f"it refuses the command {letter}, with error {digits.decode()}")
                if len(digits) == _DIGITS[letter]:
                    return str(digits.decode())
            if self._now() >= deadline_s:
                raise SilenceError
            yield _LOOKS_EVERY_S
