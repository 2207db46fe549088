"""Reads every channel once. A dead chip costs only its own values, and is tried again."""

import contextlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from sensors.bus import Bus, Sleep
from sensors.chips import make_adc
from sensors.chips.tmp175 import Tmp175
from sensors.settings import SensorSettings

_ROUNDS_BETWEEN_RETRIES = 5
_FAILURES_THAT_MAKE_A_FAULT = 2  # one lost transfer is noise on a long cable


@dataclass(slots=True)
class _Source:
    name: str
    slot: int
    bus_number: int
    read: Callable[[Bus, Sleep], int | None]
    failures: int = 0
    rounds_to_skip: int = 0


class Sampler:
    """Counts come in pairs, one for each sensor in order: its signal, then its temperature.

    `on_fault(name, cause)` is called when a chip stops answering, and with None when it returns.
    """

    def __init__(
        self,
        sensors: Mapping[str, SensorSettings],
        open_bus: Callable[[int], Bus],
        sleep: Sleep,
        on_fault: Callable[[str, str | None], None],
    ) -> None:
        self._open_bus, self._sleep, self._on_fault = open_bus, sleep, on_fault
        self._buses: dict[int, Bus] = {}
        self._width = 2 * len(sensors)
        signals, temperatures = [], []
        for index, (name, sensor) in enumerate(sensors.items()):
            adc = sensor.adc
            label = f"{name} ({adc.chip} at {adc.i2c_address:#x})"
            signals.append(_Source(label, 2 * index, adc.bus, make_adc(adc).read_count))
            if chip := sensor.thermometer:
                label = f"{name} thermometer ({chip.chip} at {chip.address:#x})"
                temperatures.append(_Source(label, 2 * index + 1, chip.bus, Tmp175(chip).read_count))
        self._sources = signals + temperatures
        self._thermometers = temperatures

    def warm_up(self) -> None:
        """Sets the thermometers up, so that the first sample has temperatures."""
        for source in self._thermometers:
            self._read(source)

    def read(self, after_first: Callable[[], None]) -> list[int | None]:
        """`after_first` runs as soon as the first sensor is read, to note where the mount then stood."""
        counts: list[int | None] = [None] * self._width
        failing = []
        for source in self._sources:
            if source.failures:
                failing.append(source)
                continue
            counts[source.slot] = self._read(source)
            if source.slot == 0:
                after_first()
        for source in failing:  # last, since a dead chip may take its time to fail
            source.rounds_to_skip -= 1
            if source.rounds_to_skip <= 0:
                counts[source.slot] = self._read(source)
        return counts

    def close(self) -> None:
        while self._buses:
            with contextlib.suppress(OSError):
                self._buses.popitem()[1].close()

    def _read(self, source: _Source) -> int | None:
        try:
            bus = self._buses.get(source.bus_number)
            if bus is None:
                bus = self._buses[source.bus_number] = self._open_bus(source.bus_number)
            count = source.read(bus, self._sleep)
        except OSError as error:
            self._note_failure(source, error)
            return None
        if source.failures:
            source.failures = source.rounds_to_skip = 0
            self._on_fault(source.name, None)
        return count

    def _note_failure(self, source: _Source, error: OSError) -> None:
        source.failures += 1
        if source.failures >= _FAILURES_THAT_MAKE_A_FAULT:
            source.rounds_to_skip = _ROUNDS_BETWEEN_RETRIES
            self._on_fault(source.name, f"I2C bus {source.bus_number}: {error.strerror or error}")
            self.close()  # the adapter itself may have gone and come back
