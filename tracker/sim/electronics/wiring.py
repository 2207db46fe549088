"""Connects the true instruments to simulated chips and pins, as the configuration describes them."""

import random
import re
from collections import defaultdict
from collections.abc import Callable
from functools import partial

from sensors.instrument import Sensor
from sensors.kinds.harvester import Harvester
from sensors.kinds.modbus import Modbus
from sensors.kinds.peltier import Peltier
from sensors.kinds.photodiode import Photodiode
from sensors.kinds.power import Power
from sensors.kinds.solarmeter import Solarmeter
from sensors.kinds.thermopile import Thermopile
from sensors.settings import AdcSettings, MeterSettings, OutputSettings, ThermometerSettings
from tracker.config.cooling import COOLING_CHANNEL
from tracker.errors import InputError
from tracker.sim.electronics.chips import (
    Ads122Chip,
    AdsChip,
    Chip,
    Ina226Chip,
    InaChip,
    McpChip,
    Signal,
    ThermometerChip,
    no_acknowledge,
)
from tracker.sim.electronics.instruments import (
    TrueArray,
    TrueHarvester,
    TruePanels,
    TruePeltier,
    TrueSolarmeter,
)
from tracker.sim.electronics.modbus import Registers, registers_of
from tracker.sim.scenario import Fault
from tracker.sim.world import World

Address = tuple[int, int]  # the bus, and the place on it


class Wiring:
    """`own_chips` are those that go with a channel when it is unplugged; an ADC serves others too."""

    def __init__(self, world: World, seed: int) -> None:
        self._world, self._seed = world, seed
        self.chips: dict[Address, Chip] = {}
        self.own_chips: dict[str, list[Address]] = defaultdict(list)
        self.switches: dict[OutputSettings, Callable[[bool], None]] = {}
        self.unplugged: set[str | None] = set()
        self._outputs_mv: dict[str, tuple[Signal, float]] = {}  # each with its W/m² per mV
        self._wired_to: dict[str, str] = {}
        self._offsets_w_per_m2: dict[str | None, float] = {}
        self._stuck_c: dict[str | None, float | None] = {}
        self.units: dict[str, dict[int, Registers]] = defaultdict(dict)  # by their port
        self._detached: set[str | None] = set()
        for name, sensor in world.config.sensors.items():
            self._sensor(name, sensor)
        if cooling := world.config.cooling:
            self.panels = panels = TruePanels(world, cooling.irradiance)
            self.switches[cooling.relay] = panels.switch
            for place, thermometers in cooling.thermometers().items():
                for n, thermometer in enumerate(thermometers):
                    celsius: Signal = partial(panels.celsius, place)
                    if (place, n) == ("cooled", 0):
                        celsius = partial(self._unless_stuck, COOLING_CHANNEL, celsius)
                    self._thermometer(COOLING_CHANNEL, thermometer, celsius)
        for name, gauge in world.config.gauges.items():
            self._gauge(name, gauge)

    def suffer(self, faults: list[Fault]) -> None:
        """Takes those of the faults in force that lie between a sensor and its chip."""
        self.unplugged = {fault.channel for fault in faults if fault.kind == "sensor-unplugged"}
        self._stuck_c = {fault.channel: fault.at_c for fault in faults if fault.kind == "thermometer-stuck"}
        self._detached = {fault.channel for fault in faults if fault.kind == "thermometer-detached"}
        if self._world.config.cooling:
            self.panels.suffer({str(fault.kind) for fault in faults})
        self._offsets_w_per_m2 = offsets = dict[str | None, float]()
        self._wired_to = wired_to = {name: name for name in self._outputs_mv}
        for fault in faults:
            if fault.kind == "sensor-offset":
                offsets[fault.channel] = offsets.get(fault.channel, 0) + (fault.by_w_per_m2 or 0)
            elif fault.kind == "sensors-swapped" and fault.channels:
                one, other = fault.channels
                wired_to[one], wired_to[other] = wired_to[other], wired_to[one]

    def _input_mv(self, name: str) -> float:
        offset_mv = self._offsets_w_per_m2.get(name, 0.0) / self._outputs_mv[name][1]
        return self._outputs_mv[self._wired_to[name]][0]() + offset_mv

    def _unless_stuck(self, name: str, celsius: Signal) -> float:
        if name in self._detached:
            return self._world.value("air_c")
        return celsius() if (stuck_c := self._stuck_c.get(name)) is None else stuck_c

    def _sensor(self, name: str, sensor: Sensor) -> None:
        world, celsius = self._world, self._world.celsius
        if isinstance(sensor, Photodiode | Thermopile):
            self._outputs_mv[name] = (partial(world.millivolts, name, sensor), sensor.w_per_m2_per_mv)
            self._adc(name, sensor.adc, partial(self._input_mv, name))
        elif isinstance(sensor, Modbus):
            self._outputs_mv[name] = (partial(world.sensed_w_per_m2, name), 1.0)
            self.units[sensor.port][sensor.unit] = partial(self._registers, name, sensor)
        elif isinstance(sensor, Peltier):
            peltier = TruePeltier(world, name, self._seed)
            celsius = peltier.celsius
            self._outputs_mv[name] = (peltier.millivolts, sensor.w_per_m2_per_mv)
            self._adc(name, sensor.adc, partial(self._input_mv, name))
        elif isinstance(sensor, Solarmeter):
            solarmeter = TrueSolarmeter(world, name, sensor)
            self.switches[sensor.mosfet] = solarmeter.switch
            self._meter(name, sensor.meter, solarmeter.volts_and_amps)
        elif isinstance(sensor, Harvester):
            self._meter(name, sensor.meter, TrueHarvester(world, name, sensor).volts_and_amps)
        else:
            raise InputError(f"sensors.{name}: the simulator has no model of a {sensor.kind}; leave it out")
        if sensor.thermometer:
            self._thermometer(name, sensor.thermometer, partial(self._unless_stuck, name, celsius))

    def _registers(self, name: str, sensor: Modbus, function: int) -> dict[int, int] | None:
        if name in self.unplugged:
            return None
        return registers_of(sensor, function, self._input_mv(name), self._world.celsius())

    def _gauge(self, name: str, gauge: Sensor) -> None:
        """A thermometer is on a panel if its name says so, and else in the air."""
        cooling, world = self._world.config.cooling, self._world
        place = "cooled" if cooling and name == cooling.cooled_power else "uncooled"
        panel = TrueArray(world, partial(self.panels.celsius, place) if cooling else None)
        if isinstance(gauge, Power):
            self._meter(name, gauge.meter, panel.volts_and_amps)
        if gauge.thermometer:
            is_air = not isinstance(gauge, Power) and not re.search(
                "panel|module|cell|back", name, re.IGNORECASE
            )
            celsius = partial(world.value, "air_c") if is_air else panel.celsius
            self._thermometer(name, gauge.thermometer, partial(self._unless_stuck, name, celsius))

    def _adc(self, name: str, adc: AdcSettings, millivolts: Signal) -> None:
        def while_plugged_in() -> float:
            if name in self.unplugged:
                raise no_acknowledge()
            return millivolts()

        now = self._world.monotonic
        new: Chip = (
            McpChip(now) if adc.chip == "mcp3424" else AdsChip(16 if adc.chip == "ads1115" else 12, now)
        )
        new = Ads122Chip(now) if adc.chip == "ads122c04" else new
        chip = self.chips.setdefault((adc.bus, adc.i2c_address), new)
        assert isinstance(chip, AdsChip | Ads122Chip | McpChip)
        chip.inputs[adc.input] = while_plugged_in
        if name == "beam" and isinstance(chip, AdsChip) and chip.moving_input is None:
            chip.moving_input = adc.input

    def _meter(self, name: str, meter: MeterSettings, source: Callable[[], tuple[float, float]]) -> None:
        noise_v = partial(random.Random(self._seed).gauss, 0, 5e-6)

        def bus_and_shunt_v() -> tuple[float, float]:
            volts, amps = source()
            return volts, amps * meter.shunt_ohm + noise_v()

        self._own(
            name,
            (meter.bus, meter.address),
            (Ina226Chip if meter.chip == "ina226" else InaChip)(bus_and_shunt_v, self._world.monotonic),
        )

    def _thermometer(self, name: str, thermometer: ThermometerSettings, celsius: Signal) -> None:
        if thermometer.adc is None:
            chip = ThermometerChip(thermometer.chip != "lm75", celsius, self._world.monotonic)
            self._own(name, (thermometer.bus, thermometer.address), chip)
        else:  # on one supply, an LM35's output cannot go below ground
            floor_mv = 0 if thermometer.lowest_c >= 0 else -550
            self._adc(name, thermometer.adc, lambda: max(10 * celsius(), floor_mv))

    def _own(self, name: str, address: Address, chip: Chip) -> None:
        self.chips[address] = chip
        self.own_chips[name].append(address)
