"""Radiometers on an RS-485 line, at the level of bytes, with their makers' registers."""

import struct
from collections.abc import Callable
from typing import Any

from sensors.kinds.modbus import Modbus

Registers = Callable[[int], dict[int, int] | None]  # by the function; None from a unit that is unplugged


def with_checksum(frame: bytes) -> bytes:
    crc = 0xFFFF
    for byte in frame:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0xA001 * (crc & 1)
    return frame + crc.to_bytes(2, "little")


def registers_of(sensor: Modbus, function: int, w_per_m2: float, body_c: float) -> dict[int, int]:
    """None at all for a function that it does not have."""
    first, light, layout = 0, max(min(w_per_m2, 3000), -3000), "f"
    values: list[float] = [light]
    if at := sensor.registers:
        first, layout = (
            at.address,
            {"int16": "h", "uint16": "H", "int32": "i", "uint32": "I"}.get(at.type, "f"),
        )
        values = [
            light / at.scale
            if layout == "f"
            else round((max(light, 0) if layout.isupper() else light) / at.scale)
        ]
    elif sensor.model == "kipp-zonen":
        layout, values = "10h", [601, 100, 1, 0, 0, round(light), round(light), 0, round(10 * body_c), 120]
    elif sensor.model == "hukseflux":
        layout, values = (
            "2h2i4h",
            [sensor.unit, 5, *[round(100 * light)] * 2, round(100 * body_c), 600, 100, 100],
        )
    elif sensor.model == "eko":
        layout, values = "5f", [0, light, 0, 0, body_c]
    elif sensor.model == "imt":
        layout, values = "H12xh", [max(round(10 * light), 0), round(10 * body_c)]
    data = struct.pack(f">{layout}", *values)
    words = [word for (word,) in struct.iter_unpack(">H", data)][:: -1 if at and at.low_word_first else 1]
    functions = [at.function] if at else {"imt": [4], "apogee": [3]}.get(sensor.model or "", [3, 4])
    return dict(enumerate(words, first)) if function in functions else {}


class SimulatedLine:
    """Stands where pyserial's Serial does."""

    is_open, port, baudrate, timeout = True, "simulated", 19200, 0.2

    def __init__(self, sleep: Callable[[float], None]) -> None:
        self.units: dict[int, Registers] = {}
        self._sleep, self._reply = sleep, b""

    def answer(self, request: bytes) -> bytes:
        if len(request) != 8 or with_checksum(request[:-2]) != request or request[0] not in self.units:
            return b""
        unit, function, first, count = struct.unpack(">BBHH", request[:-2])
        if (registers := self.units[unit](function)) is None:
            return b""
        if not all(address in registers for address in range(first, first + count)):
            return with_checksum(bytes([unit, function | 0x80, 2 if registers else 1]))
        words = (registers[address] for address in range(first, first + count))
        return with_checksum(struct.pack(f">BBB{count}H", unit, function, 2 * count, *words))

    def write(self, request: bytes) -> None:
        self._reply = self.answer(request)

    def read(self, size: int) -> bytes:
        self._sleep(11 * (8 + size) / self.baudrate if len(self._reply) >= size else self.timeout)
        return self._reply[:size]

    def apply_settings(self, settings: dict[str, Any]) -> None:
        self.baudrate, self.timeout = settings["baudrate"], settings["timeout"]

    def reset_input_buffer(self) -> None:
        self._reply = b""

    open = close = flush = reset_output_buffer = reset_input_buffer
