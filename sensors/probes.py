"""A probe is one chip's part in a sample: where the chip is, what it gives, and how to read it."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from msgspec import Struct

from sensors.bus import Bus, Sleep
from sensors.chips import make_adc
from sensors.chips.ina219 import Ina219
from sensors.chips.ina226 import Ina226
from sensors.chips.lm35 import Lm35
from sensors.chips.tmp175 import COUNTS_PER_C, Tmp175
from sensors.settings import AdcSettings, MeterSettings, OutputSettings, ThermometerSettings

Counts = Sequence[int | None]
Drive = Callable[[OutputSettings, bool], None]


class Wires(NamedTuple):
    bus: Bus
    sleep: Sleep
    drive: Drive
    line: Any = None  # for a probe on a serial port, as pyserial gives it; `bus` is then of no use


class WrongReadingError(OSError):
    """The chip answers, and what it says shows a fault in the circuit."""


class Signal(Struct, frozen=True):
    """One stored column. The name ends in its unit, and a count of ±`max_count` is clipped."""

    name: str
    per_count: float
    max_count: int | None = None


class Socket(NamedTuple):
    """`key` is the setting that names the chip. Probes may share a chip only on different inputs."""

    key: str
    chip: str
    bus: int
    address: int
    input: str | None = None
    port: str | None = None  # of a serial line, on which `address` is the unit

    @property
    def place(self) -> str:
        return f"{self.chip}, unit {self.address}" if self.port else f"{self.chip} at {self.address:#x}"


class Probe(NamedTuple):
    socket: Socket
    signals: tuple[Signal, ...]
    takes_s: float
    read: Callable[[Wires], Counts]


def adc_probe(settings: AdcSettings, key: str = "adc") -> Probe:
    with _blaming(key):
        adc = make_adc(settings)
    signal = Signal("mv", adc.mv_per_count, adc.max_count)
    return Probe(_adc_socket(settings, key), (signal,), adc.conversion_s, _one_count(adc.read_count))


def meter_probe(settings: MeterSettings, key: str = "meter") -> Probe:
    with _blaming(key):
        chip = Ina226(settings) if settings.chip == "ina226" else Ina219(settings)
    signals = (
        Signal("mv", chip.mv_per_count, chip.max_voltage_count),
        Signal("ma", chip.ma_per_count, chip.max_current_count),
    )
    socket = Socket(key, settings.chip, settings.bus, settings.address)
    return Probe(socket, signals, chip.conversion_s, lambda wires: chip.read_counts(wires.bus, wires.sleep))


def thermometer_probe(settings: ThermometerSettings, key: str = "thermometer", name: str = "temp_c") -> Probe:
    if (settings.chip == "lm35") != (settings.adc is not None):
        raise ValueError(
            f"{key}.adc: an lm35 needs one, like {{chip: ads1115, input: 1}}; no other chip does"
        )
    if settings.adc is None:
        socket = Socket(key, settings.chip, settings.bus, settings.address)
        return Probe(socket, (Signal(name, 1 / COUNTS_PER_C),), 0.0, _one_count(Tmp175(settings).read_count))
    with _blaming(f"{key}.adc"):
        chip = Lm35(settings.adc, settings.lowest_c)
    socket, signal = _adc_socket(settings.adc, f"{key}.adc"), Signal(name, chip.celsius_per_count)
    return Probe(socket, (signal,), chip.conversion_s, _one_count(chip.read_count))


def _one_count(read_count: Callable[[Bus, Sleep], int | None]) -> Callable[[Wires], Counts]:
    return lambda wires: (read_count(wires.bus, wires.sleep),)


def _adc_socket(settings: AdcSettings, key: str) -> Socket:
    return Socket(key, settings.chip, settings.bus, settings.i2c_address, settings.input)


@contextmanager
def _blaming(key: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{key}.{error}") from None
