"""The true sensors: physical models, which share no formula with their calibrations."""

import random
from abc import ABC, abstractmethod
from collections.abc import Callable
from math import ceil, exp, log, log1p, sqrt

from sensors.kinds.harvester import Harvester
from sensors.kinds.solarmeter import Solarmeter
from tracker.sim.world import World

_BOLTZMANN_V_PER_K, _ZERO_C_K = 8.617333e-5, 273.15
_BAND_GAP_V, _IDEALITY, _CELL_VOC_V = 1.12, 1.3, 0.6


class SiliconPanel:
    """One diode and a shunt. It warms in the sun, and gains 4 % from an overcast sky's spectrum."""

    def __init__(self, world: World, name: str, voc_v: float, isc_a: float) -> None:
        self._world, self._name, self._isc_a = world, name, isc_a
        self._cells, self.shunt_ohm = voc_v / _CELL_VOC_V, 60 * voc_v / isc_a
        self._saturation_a = isc_a * exp(-_CELL_VOC_V / (_IDEALITY * _BOLTZMANN_V_PER_K * 298.15))

    def diode(self) -> tuple[float, float, float]:
        """The photocurrent, the saturation current, and the voltage that multiplies the diode's by e."""
        world = self._world
        light, sky = world.light_on(self._name), world.value("dhi")
        celsius = world.value("air_c") + 0.025 * world.value(f"plane {self._name}")
        spectrum = 1 + 0.04 * sky / (sky + world.value("dni") * max(world.value("up"), 0) + 1)
        kelvin = celsius + _ZERO_C_K
        gap = _BAND_GAP_V / (_IDEALITY * _BOLTZMANN_V_PER_K) * (1 / 298.15 - 1 / kelvin)
        return (
            self._isc_a * light / 1000 * spectrum * (1 + 0.0005 * (celsius - 25)),
            self._saturation_a * (kelvin / 298.15) ** 3 * exp(gap),
            self._cells * _IDEALITY * _BOLTZMANN_V_PER_K * kelvin,
        )

    def open_circuit_v(self, photo_a: float, saturation_a: float, thermal_v: float) -> float:
        volts = min(thermal_v * log1p(photo_a / saturation_a), photo_a * self.shunt_ohm)
        for _ in range(2):
            growth = saturation_a * exp(volts / thermal_v)
            excess_a = photo_a + saturation_a - growth - volts / self.shunt_ohm
            volts += excess_a / (growth / thermal_v + 1 / self.shunt_ohm)
        return volts


class TrueSolarmeter:
    """Ten cells in series. After the MOSFET closes, the current takes a few milliseconds to settle."""

    def __init__(self, world: World, name: str, sensor: Solarmeter) -> None:
        self._now, self._load_ohm = world.monotonic, 0.05
        self._panel = SiliconPanel(world, name, 6.0, 1000 * sensor.efficiency * sensor.area_m2 / (0.76 * 6.0))
        self._shorted_s: float | None = None

    def switch(self, is_on: bool) -> None:
        self._shorted_s = self._now() if is_on else None

    def volts_and_amps(self) -> tuple[float, float]:
        diode = self._panel.diode()
        if self._shorted_s is None:
            return self._panel.open_circuit_v(*diode), 0.0
        amps = diode[0] * (1 + exp(-(self._now() - self._shorted_s) / 0.005))
        return amps * self._load_ohm, amps


class TrueHarvester:
    """Every 16 s or so it lets go of the panel for a quarter of a second, to measure Voc."""

    def __init__(self, world: World, name: str, sensor: Harvester) -> None:
        self._now, self._fraction = world.monotonic, sensor.voc_fraction
        self._panel = SiliconPanel(world, name, sensor.voc_v, sensor.imp_ma / 1000 / 0.92)
        self._held_v, self._period = 0.0, -1.0

    def volts_and_amps(self) -> tuple[float, float]:
        photo_a, saturation_a, thermal_v = diode = self._panel.diode()
        period, within_s = divmod(self._now(), 15.73)
        if within_s < 0.256:
            return self._panel.open_circuit_v(*diode), 0.0
        if period != self._period:
            self._held_v, self._period = self._fraction * self._panel.open_circuit_v(*diode), period
        amps = (
            photo_a
            - saturation_a * (exp(self._held_v / thermal_v) - 1)
            - self._held_v / self._panel.shunt_ohm
        )
        return (self._held_v, amps) if amps > 0 else (self._panel.open_circuit_v(*diode), 0.0)


class HeatedBody(ABC):
    """Follows its heat balance when it is looked at; the light has changed evenly since the last look."""

    def __init__(self, world: World, light: Callable[[], float]) -> None:
        self._world, self._light = world, light
        self._time_s, self._w_per_m2 = world.elapsed_s, 0.0

    def catch_up(self) -> None:
        if (span_s := min(self._world.elapsed_s - self._time_s, 3600)) <= 0:
            return
        light, air_c, steps = self._light(), self._world.value("air_c"), ceil(span_s / 2)
        for step in range(steps):
            self.step(span_s / steps, self._w_per_m2 + (light - self._w_per_m2) * (step + 0.5) / steps, air_c)
        self._time_s, self._w_per_m2 = self._world.elapsed_s, light

    @abstractmethod
    def step(self, duration_s: float, w_per_m2: float, air_c: float) -> None:
        """Moves the temperatures on."""


class TruePeltier(HeatedBody):
    """A 40 mm black face, which gusts and the cold sky cool, conducting to a heat sink. Its lag is 12 s."""

    _AREA_M2, _CONDUCTANCE_W_PER_K, _SEEBECK_V_PER_K = 0.0016, 0.26, 0.053
    _FACE_J_PER_K, _SINK_J_PER_K, _SINK_W_PER_K = 3.4, 90.0, 0.35

    def __init__(self, world: World, name: str, seed: int) -> None:
        super().__init__(world, lambda: world.light_on(name))
        self._gauss, self._gust = random.Random(seed).gauss, 0.0
        self._face_c = self._sink_c = world.value("air_c")

    def millivolts(self) -> float:
        self.catch_up()
        return (
            1000 * self._SEEBECK_V_PER_K * (1 + 0.0015 * (self._sink_c - 25)) * (self._face_c - self._sink_c)
        )

    def celsius(self) -> float:
        self.catch_up()
        return self._sink_c

    def step(self, duration_s: float, w_per_m2: float, air_c: float) -> None:
        self._gust += -self._gust * duration_s / 60 + self._gauss(0, sqrt(2 * duration_s / 60))
        to_air = self._AREA_M2 * 15 * exp(0.25 * self._gust)
        through = self._CONDUCTANCE_W_PER_K * (1 + 0.003 * (self._sink_c - 25))
        absorbed_w = self._AREA_M2 * (0.95 * w_per_m2 - 60)
        settled_c = (absorbed_w + to_air * air_c + through * self._sink_c) / (to_air + through)
        self._face_c += (settled_c - self._face_c) * (
            1 - exp(-duration_s * (to_air + through) / self._FACE_J_PER_K)
        )
        into_sink_w = through * (self._face_c - self._sink_c) - self._SINK_W_PER_K * (self._sink_c - air_c)
        self._sink_c += into_sink_w * duration_s / self._SINK_J_PER_K


class TruePanels(HeatedBody):
    """Two panels in still air. Water, a little cooler than the air, runs over one while the pump is on."""

    _J_PER_M2_K, _TO_AIR_W_PER_M2_K, _TO_WATER_W_PER_M2_K = 11_000.0, 28.0, 600.0

    def __init__(self, world: World, name: str) -> None:
        super().__init__(world, lambda: world.light_on(name))
        self._celsius = dict.fromkeys(("cooled", "uncooled", "air"), world.value("air_c"))
        self.is_pumping = self._is_dry = self._is_stuck_on = False

    def suffer(self, kinds: set[str]) -> None:
        self.catch_up()
        self._is_dry, self._is_stuck_on = "pump-dry" in kinds, "pump-stuck-on" in kinds

    def switch(self, is_on: bool) -> None:
        self.catch_up()
        self.is_pumping = is_on

    def celsius(self, place: str) -> float:
        self.catch_up()
        return self._celsius[place]

    def step(self, duration_s: float, w_per_m2: float, air_c: float) -> None:
        self._celsius["air"] = air_c
        for place, is_wet in (
            ("cooled", (self.is_pumping or self._is_stuck_on) and not self._is_dry),
            ("uncooled", False),
        ):
            over_air = self._celsius[place] - air_c
            lost = self._TO_AIR_W_PER_M2_K * over_air + self._TO_WATER_W_PER_M2_K * (over_air + 1.5) * is_wet
            self._celsius[place] += (0.75 * w_per_m2 - lost) * duration_s / self._J_PER_M2_K


class TrueArray:
    """The rig's panel, or else one of 100 W, at its best load. It lies in the plane of `poa`, or of another
    sensor.
    """

    _LOSSES, _POWER_PER_C, _VOLTS_PER_C = 0.96, -0.0045, -0.0042

    def __init__(self, world: World, celsius: Callable[[], float] | None) -> None:
        cooling, names = world.config.cooling, [name for name in world.config.sensors if name != "beam"]
        self._name = cooling.irradiance if cooling else "poa" if "poa" in names else next(iter(names), "")
        self._world, self.celsius = world, celsius or (lambda: world.value("air_c") + 0.027 * self._light())
        self._vmp_v, self._imp_a = (cooling.panel.vmp_v, cooling.panel.imp_a) if cooling else (18.4, 5.43)

    def volts_and_amps(self) -> tuple[float, float]:
        if (suns := self._light() / 1000) < 0.001:
            return 0.0, 0.0
        warmer_c = self.celsius() - 25
        volts = self._vmp_v * (1 + self._VOLTS_PER_C * warmer_c) * (1 + 0.05 * log(suns))
        return volts, self._LOSSES * self._vmp_v * self._imp_a * suns * (
            1 + self._POWER_PER_C * warmer_c
        ) / volts

    def _light(self) -> float:
        return self._world.value(f"plane {self._name}") if self._name else self._world.value("dhi")
