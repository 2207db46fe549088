"""A Sky-Watcher motor board at the level of bytes, and the line to it. It has no limits and no watchdog."""

import random
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from math import inf

_ZERO, _SIDEREAL_S = 0x800000, 86164.09
_FAST_GOTO_DEG_PER_S, _SLOW_GOTO_DEG_PER_S = 3.3, 0.53
_LENGTHS = (
    dict.fromkeys("eabgDsfjhidFJKL", 0) | dict.fromkeys("EISHMqWUT", 6) | {"G": 2, "P": 1, "O": 1, "V": 2}
)


@dataclass
class Model:
    """By default a Star Adventurer GTi."""

    version: str = "03300C"
    counts_a_turn: tuple[int, int] = (3_628_800, 2_903_040)
    timer_hz: int = 16_000_000
    fast_ratio: int = 1
    ends_gotos: bool = True
    busy_s: float = 0.16  # after each start and stop; with none, a goto takes no time either


@dataclass
class Motor:
    counts_a_turn: int
    on_turn: Callable[[float], None] = lambda by_deg: None
    turned_deg: float = 0.0  # the truth, which no power cycle changes
    count: float = _ZERO
    mode: int = 1
    counts_down: bool = False
    period: int = 6
    distance: int = 0
    target: int | None = None
    is_initialised: bool = False
    speed: float = 0.0  # in counts a second
    left: float = 0.0
    from_s: float = -inf
    busy_until_s: float = -inf

    def is_busy(self, now_s: float) -> bool:
        return self.left > 0 or now_s < self.busy_until_s


def _hex(number: float) -> str:
    return (round(number) % 2**24).to_bytes(3, "little").hex().upper()


class SimulatedBoard:
    def __init__(self, now: Callable[[], float], model: Model | None = None) -> None:
        self._now, self.model = now, model or Model()
        self.motors = [Motor(counts) for counts in self.model.counts_a_turn]
        self.endless_starts, self.letters = 0, set[str]()
        self._frame = ""

    def power_cycle(self) -> None:
        self.advance()
        self.motors = [Motor(m.counts_a_turn, m.on_turn, m.turned_deg) for m in self.motors]

    def advance(self) -> None:
        now_s = self._now()
        for motor in self.motors:
            if motor.left and now_s >= motor.from_s:
                counts = (
                    motor.left
                    if motor.speed == inf
                    else min(motor.left, (now_s - motor.from_s) * motor.speed)
                )
                motor.from_s, motor.left = now_s, motor.left - counts
                counts *= -1 if motor.counts_down else 1
                motor.count += counts
                motor.turned_deg += (by_deg := counts * 360 / motor.counts_a_turn)
                motor.on_turn(by_deg)
                if not motor.left:
                    motor.mode, motor.count = 1, round(motor.count)

    def receive(self, data: bytes) -> list[bytes]:
        """The replies to the frames that this completes."""
        *frames, self._frame = (self._frame + data.decode("latin-1"))[-300:].split("\r")
        return [f"{self._answer(frame.rpartition(':')[2])}\r".encode() for frame in frames if ":" in frame]

    def _answer(self, frame: str) -> str:
        self.advance()
        letter, axis, data = frame[:1], frame[1:2], frame[2:]
        self.letters.add(letter)
        if letter not in _LENGTHS:
            return "!0"
        if len(data) != _LENGTHS[letter]:
            return "!1"
        if axis not in ("1", "2", "3") or not re.fullmatch("[0-9A-F]*", data):
            return "!3"
        if letter in "eabgDsfjhidq":
            return self._asked(letter, self.motors[axis == "2"])
        replies = [self._told(letter, motor, data) for n, motor in enumerate(self.motors, 1) if int(axis) & n]
        return min(replies)

    def _asked(self, letter: str, motor: Motor) -> str:
        model, now_s = self.model, self._now()
        if letter == "f":
            is_fast = motor.mode in (0, 3)
            is_running = (motor.left > 0 and now_s >= motor.from_s) or now_s < motor.busy_until_s
            mode = motor.mode & 1 | motor.counts_down << 1 | is_fast << 2
            return f"={mode}{is_running:d}{motor.is_initialised:d}"
        if letter in "egq":
            return {"e": f"={model.version}", "g": f"={model.fast_ratio:02X}", "q": "!0"}[letter]
        numbers = {
            "a": motor.counts_a_turn,
            "b": model.timer_hz,
            "D": model.timer_hz * _SIDEREAL_S / motor.counts_a_turn,
            "s": motor.counts_a_turn / 180,
            "h": motor.count if motor.target is None else motor.target,
            "i": motor.period,
        }
        return f"={_hex(numbers.get(letter, motor.count))}"

    def _told(self, letter: str, motor: Motor, data: str) -> str:
        now_s, number = self._now(), int.from_bytes(bytes.fromhex(data.zfill(6)), "little")
        if letter in "EGSHJ" and motor.is_busy(now_s) and not (letter == "J" and motor.left == inf):
            return "!2"
        match letter:
            case "E":
                motor.count = number
            case "F":
                motor.is_initialised = True
            case "G":
                motor.mode, motor.counts_down = int(data[0], 16) & 3, bool(int(data[1], 16) & 1)
            case "I":
                motor.period = max(number, 1)
                motor.speed = self._speed(motor) if motor.left == inf else motor.speed
            case "S" | "H":
                motor.target, motor.distance = (number, 0) if letter == "S" else (None, number)
            case "J" if not motor.is_initialised:
                return "!4"
            case "J":
                self._start(motor)
            case "K" | "L":
                coast_s = self.model.busy_s * (letter == "K" and motor.left > 0)
                motor.left = min(motor.left, motor.speed * coast_s / 2) if coast_s else 0.0
                motor.mode, motor.busy_until_s = 1, max(motor.busy_until_s, now_s + coast_s)
        return "="

    def _start(self, motor: Motor) -> None:
        motor.from_s, motor.speed, motor.left = (
            self._now() + self.model.busy_s,
            self._speed(motor),
            motor.distance,
        )
        if motor.mode & 1 or not self.model.ends_gotos:
            motor.left, self.endless_starts = inf, self.endless_starts + 1
        elif motor.target is not None:
            motor.left, motor.counts_down = abs(motor.target - motor.count), motor.target < motor.count
        if not motor.left:
            motor.mode = 1
        elif motor.left < inf and not self.model.busy_s:
            motor.speed = inf

    def _speed(self, motor: Motor) -> float:
        if motor.mode & 1:
            return self.model.timer_hz / motor.period * (self.model.fast_ratio if motor.mode == 3 else 1)
        return (_SLOW_GOTO_DEG_PER_S if motor.mode else _FAST_GOTO_DEG_PER_S) * motor.counts_a_turn / 360


@dataclass
class Line:
    """The host's end. The shares are of the commands."""

    board: SimulatedBoard
    now: Callable[[], float]
    delay_s: float = 0.012
    echoes: bool = False
    is_cut: bool = False
    lost_commands: float = 0.0
    lost_replies: float = 0.0
    late_replies: float = 0.0
    rng: random.Random = field(default_factory=lambda: random.Random(0))
    _coming: list[tuple[float, bytes]] = field(default_factory=list)

    def write(self, data: bytes, /) -> None:
        if self.is_cut or self.rng.random() < self.lost_commands:
            return
        if self.echoes:
            self._coming.append((self.now(), data))
        for reply in self.board.receive(data):
            late_s = self.rng.uniform(0.2, 2.0) * (self.rng.random() < self.late_replies)
            if self.rng.random() >= self.lost_replies:
                self._coming.append((self.now() + self.delay_s + late_s, reply))

    def read(self, size: int, /) -> bytes:
        now_s, coming = self.now(), sorted(self._coming)
        self._coming = [entry for entry in coming if entry[0] > now_s]
        return b"".join(data for at_s, data in coming if at_s <= now_s)

    def close(self) -> None:
        """The board knows nothing of it."""
