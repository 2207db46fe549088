"""Chips that answer bytes as their data sheets say, conversion times included."""

import ctypes
import errno
import os
from collections.abc import Callable, Sequence
from typing import Any

Now = Callable[[], float]
Signal = Callable[[], float]


def no_acknowledge() -> OSError:
    return OSError(errno.EREMOTEIO, os.strerror(errno.EREMOTEIO))


def _clipped(code: int, full: int) -> int:
    return code if -full <= code < full else full - 1 if code > 0 else -full


class AdsChip:
    """`inputs` gives millivolts for each setting of the multiplexer that is wired."""

    _MULTIPLEXER = ("0-1", "0-3", "1-3", "2-3", "0", "1", "2", "3")
    _RANGES_MV = (6144, 4096, 2048, 1024, 512, 256, 256, 256)
    _RATES = {16: (8, 16, 32, 64, 128, 250, 475, 860), 12: (128, 250, 490, 920, 1600, 2400, 3300, 3300)}

    def __init__(self, bits: int, now: Now) -> None:
        self.inputs: dict[str, Signal] = {}
        self.moving_input: str | None = None  # the chip averages; only the beam changes enough for it to show
        self._now, self._rates, self._shift = now, self._RATES[bits], 16 - bits
        self.power_on()

    def power_on(self) -> None:
        self._config, self._result = [0x85, 0x83], 0
        self._converting: int | None = None
        self._done_s = 0.0

    def write(self, data: Sequence[int]) -> None:
        self._pointer = data[0]
        if len(data) == 3 and data[0] == 1:
            _, high, low = data
            self._config = [high | 0x80, low]
            if high & 0x80:
                self._done_s = self._now() + 1.05 / self._rates[low >> 5]
                self._converting = high
                name = self._MULTIPLEXER[high >> 4 & 7]
                self._first_mv = self.inputs[name]() if name == self.moving_input else None

    def read(self, length: int) -> list[int]:
        if (high := self._converting) is not None and self._now() >= self._done_s:
            signal = self.inputs.get(self._MULTIPLEXER[high >> 4 & 7])
            full = 0x8000 >> self._shift
            last_mv = signal() if signal else 0.0
            mean_mv = last_mv if self._first_mv is None else (self._first_mv + last_mv) / 2
            code = round(mean_mv / self._RANGES_MV[high >> 1 & 7] * full)
            self._result, self._converting = _clipped(code, full) << self._shift, None
        if self._pointer == 0:
            return [self._result >> 8 & 0xFF, self._result & 0xFF]
        return self._config if self._converting is None else [self._config[0] & 0x7F, self._config[1]]


class McpChip:
    _RATES = (240, 60, 15, 3.75)

    def __init__(self, now: Now) -> None:
        self.inputs: dict[str, Signal] = {}
        self._now = now
        self.power_on()

    def power_on(self) -> None:
        self._config, self._result = 0x10, 0
        self._done_s: float | None = None

    def write(self, data: Sequence[int]) -> None:
        self._config = data[0] & 0x7F  # there is no register pointer
        if data[0] & 0x80:
            self._done_s = self._now() + 1.25 / self._RATES[self._config >> 2 & 3]

    def read(self, length: int) -> list[int]:
        bits, stale = 12 + 2 * (self._config >> 2 & 3), 0x80
        if self._done_s is not None and self._now() >= self._done_s:
            signal, full = self.inputs.get(str(self._config >> 5)), 1 << bits - 1
            code = round((signal() if signal else 0.0) * (1 << (self._config & 3)) / 2048 * full)
            self._result, self._done_s, stale = _clipped(code, full), None, 0
        data = (self._result & 0xFFFFFF).to_bytes(3, "big")[0 if bits == 18 else 1 :]
        return [*data, *[self._config | stale] * length][:length]


class ThermometerChip:
    def __init__(self, has_resolution: bool, celsius: Signal, now: Now) -> None:
        self._has_resolution, self._celsius, self._now = has_resolution, celsius, now
        self.power_on()

    def power_on(self) -> None:
        self._config = self._pointer = 0
        self._first_result_s = self._now() + (0.028 if self._has_resolution else 0.1)

    def write(self, data: Sequence[int]) -> None:
        self._pointer = data[0]
        if len(data) == 2 and data[0] == 1:
            self._config = data[1] & (0x7F if self._has_resolution else 0x1F)

    def read(self, length: int) -> list[int]:
        if self._pointer == 1:
            return [self._config] * length
        if self._now() < self._first_result_s:
            return [0, 0]
        word = round(self._celsius() * 256) & -(128 >> (self._config >> 5))
        word |= 0 if self._has_resolution else 0x5B  # an LM75's low bits are undefined
        return [word >> 8 & 0xFF, word & 0xFF]


class InaChip:
    """`source` gives the volts at IN−, and across the shunt."""

    _AVERAGED_S = (532e-6, 1.06e-3, 2.13e-3, 4.26e-3, 8.51e-3, 17.02e-3, 34.05e-3, 68.1e-3)
    _SINGLE_S = (84e-6, 148e-6, 276e-6, 532e-6)

    def __init__(self, source: Callable[[], tuple[float, float]], now: Now) -> None:
        self._source, self._now = source, now
        self.power_on()

    def power_on(self) -> None:
        self._registers, self._pointer = [0x399F, 0, 0, 0, 0, 0], 0
        self._done_s: float | None = None

    def write(self, data: Sequence[int]) -> None:
        self._pointer = data[0]
        if len(data) == 3 and data[0] == 0:
            config = self._registers[0] = data[1] << 8 | data[2]
            self._registers[2] &= ~2
            codes = (config >> 7 & 15, config >> 3 & 15)
            takes_s = sum(
                self._AVERAGED_S[code & 7] if code & 8 else self._SINGLE_S[code & 3] for code in codes
            )
            self._done_s = self._now() + 1.05 * takes_s if config & 3 == 3 else None

    def read(self, length: int) -> list[int]:
        if self._done_s is not None and self._now() >= self._done_s:
            (bus_v, shunt_v), config, self._done_s = self._source(), self._registers[0], None
            full = 4000 << (config >> 11 & 3)
            self._registers[1] = max(-full, min(full, round(shunt_v / 10e-6))) & 0xFFFF
            self._registers[2] = max(0, min(8000 if config & 0x2000 else 4000, round(bus_v / 0.004))) << 3 | 2
        return [*divmod(self._registers[self._pointer], 256)]


class Ina226Chip:
    """`source` gives the volts at VBUS, and across the shunt."""

    _AVERAGED = (1, 4, 16, 64, 128, 256, 512, 1024)
    _SINGLE_S = (140e-6, 204e-6, 332e-6, 588e-6, 1.1e-3, 2.116e-3, 4.156e-3, 8.244e-3)

    def __init__(self, source: Callable[[], tuple[float, float]], now: Now) -> None:
        self._source, self._now = source, now
        self.power_on()

    def power_on(self) -> None:
        self._registers, self._pointer = {0: 0x4127, 0xFE: 0x5449, 0xFF: 0x2260}, 0
        self._done_s: float | None = None

    def write(self, data: Sequence[int]) -> None:
        self._pointer = data[0]
        if len(data) == 3 and data[0] == 0:
            config = self._registers[0] = 0x4000 | (data[1] << 8 | data[2]) & 0xFFF
            takes_s = self._AVERAGED[config >> 9 & 7] * (
                self._SINGLE_S[config >> 6 & 7] + self._SINGLE_S[config >> 3 & 7]
            )
            self._registers[6], self._done_s = 0, self._now() + 1.05 * takes_s if config & 7 == 3 else None

    def read(self, length: int) -> list[int]:
        if self._done_s is not None and self._now() >= self._done_s:
            (bus_v, shunt_v), self._done_s = self._source(), None
            self._registers[1] = _clipped(round(shunt_v / 2.5e-6), 0x8000) & 0xFFFF
            self._registers |= {2: max(0, min(0x7FFF, round(bus_v / 1.25e-3))), 6: 8}
        word = self._registers.pop(6, 0) if self._pointer == 6 else self._registers.get(self._pointer, 0)
        return [*divmod(word, 256)]


class Ads122Chip:
    _MULTIPLEXER = (
        "0-1",
        "0-2",
        "0-3",
        "1-0",
        "1-2",
        "1-3",
        "2-3",
        "3-2",
        "0",
        "1",
        "2",
        "3",
        "",
        "",
        "",
        "",
    )
    _OFFSET_MV = 0.012

    def __init__(self, now: Now) -> None:
        self.inputs: dict[str, Signal] = {}
        self._now = now
        self.power_on()

    def power_on(self) -> None:
        self._registers, self._command, self._result = [0, 0, 0, 0], 0, 0
        self._done_s: float | None = None

    def write(self, data: Sequence[int]) -> None:
        self._command = command = data[0]
        if command & 0xF0 == 0x40:
            self._registers[command >> 2 & 3] = data[1]
        elif command & 0xFE == 0x08:
            self._registers[2], self._done_s = self._registers[2] & 0x7F, self._now() + 0.0505
        elif command & 0xFE == 0x06:
            self.power_on()

    def read(self, length: int) -> list[int]:
        if self._done_s is not None and self._now() >= self._done_s:
            signal, gain = (
                self.inputs.get(self._MULTIPLEXER[self._registers[0] >> 4]),
                1 << (self._registers[0] >> 1 & 7),
            )
            code = round(((signal() if signal else 0.0) + self._OFFSET_MV) * gain / 2048 * 2**23)
            self._result, self._done_s = _clipped(code, 2**23), None
            self._registers[2] |= 0x80
        if self._command & 0xF0 == 0x20:
            return [self._registers[self._command >> 2 & 3]]
        self._registers[2] &= 0x7F
        return [*self._result.to_bytes(3, "big", signed=True)]


Chip = AdsChip | Ads122Chip | McpChip | ThermometerChip | InaChip | Ina226Chip


class SimulatedBus:
    """Stands where smbus2's SMBus does. A chip that is not in `chips` does not acknowledge."""

    def __init__(self) -> None:
        self.chips: dict[int, Chip] = {}

    def read_i2c_block_data(self, address: int, register: int, length: int) -> list[int]:
        if (chip := self.chips.get(address)) is None:
            raise no_acknowledge()
        chip.write((register,))
        return chip.read(length)

    def write_i2c_block_data(self, address: int, register: int, data: Sequence[int]) -> None:
        if (chip := self.chips.get(address)) is None:
            raise no_acknowledge()
        chip.write((register, *data))

    def write_byte(self, address: int, value: int) -> None:
        self.write_i2c_block_data(address, value, ())

    def i2c_rdwr(self, *messages: Any) -> None:
        for message in messages:
            if (chip := self.chips.get(message.addr)) is None:
                raise no_acknowledge()
            if message.flags & 1:
                ctypes.memmove(message.buf, bytes(chip.read(message.len)), message.len)
            else:
                chip.write(bytes(message))

    def close(self) -> None:
        """The chips outlive any one opening of the bus."""
