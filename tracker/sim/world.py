"""The truth: the sky, the mount under it, and the light on each sensor. The controller sees none of it."""

import random
from math import asin, atan2, cos, degrees, dist, inf, radians, sin

import numpy as np
from msgspec.structs import asdict, replace

from sensors.kinds.photodiode import Photodiode
from sensors.kinds.thermopile import Thermopile
from sensors.settings import FixedPlane
from tracker.arrays import Floats
from tracker.config.settings import Config
from tracker.files.measurements import Measurements
from tracker.sim.mechanics import tube
from tracker.sim.mechanics.true_mount import Mount, Vector
from tracker.sim.scenario import Fault, Scenario
from tracker.sim.sky import spectrum
from tracker.sim.sky.atmosphere import Atmosphere
from tracker.sim.sky.planes import Colours, on_plane
from tracker.sim.sky.true_sun import TrueSun
from tracker.sim.sky.weather import clear_sky, light_at
from tracker.sky.clear_sky import air_mass

_COARSEST_GRID_S, _FINEST_GRID_S, _TABLE_S = 30.0, 5.0, 86400.0
_NOISE_W_PER_M2, _CLEAR_FLICKER = 0.3, 0.001
_WARMING_C_PER_W_PER_M2 = 0.02
_COLD_SKY_W_PER_M2 = -1.5  # what a thermopile under a dome loses to the sky


class World:
    """`elapsed_s` is the simulated monotonic clock."""

    def __init__(
        self, config: Config, scenario: Scenario, weather: Measurements | None, start_s: float, end_s: float
    ) -> None:
        self.config = config = scenario.true_config(config)
        self.start_s, self._end_s, self._weather = start_s, end_s, weather
        self.elapsed_s = 0.0
        self.aperture_blocked = False
        self.scalings: list[tuple[float, Fault]] = []  # each with its start
        self._leans: list[Fault] = []
        self._gauss, self._shade = random.Random(scenario.seed).gauss, scenario.shade
        self._sun = TrueSun(config.site.place)
        self._atmosphere = Atmosphere(scenario.sky, config.site.longitude, config.site.zone, scenario.seed)
        self.mount = Mount(config, scenario.mount, scenario.seed, self.monotonic)
        self.shafts = self.mount.shafts
        self._grid_s = _FINEST_GRID_S if weather and weather.step_s < 60 else _COARSEST_GRID_S
        given = {name: value for name, value in asdict(scenario.beam_sensor).items() if value is not None}
        beam = replace(config.beam, **given)
        half_angle_deg = beam.half_angle_deg * scenario.mount.aperture_scale
        self._response = tube.response_table(half_angle_deg, beam.slope_angle_deg)
        self._lags = {
            name: tube.Lag(lag_s)
            for name, sensor in (config.sensors | {"beam": beam}).items()
            if (lag_s := getattr(sensor, "time_constant_s", 0.0))
        }
        self._table: dict[str, list[float]] = {}
        self._sun_path: list[list[float]] = []
        self._table_from_s = self._located_s = -inf
        self._index, self._fraction = 0, 0.0

    def monotonic(self) -> float:
        return self.elapsed_s

    @property
    def time_s(self) -> float:
        return self.start_s + self.elapsed_s

    def lean_sensors(self, leans: list[Fault]) -> None:
        if leans != self._leans:
            self._leans, self._table_from_s, self._located_s = leans, -inf, -inf

    def value(self, column: str) -> float:
        if self.elapsed_s != self._located_s:
            self._locate()
        values, index = self._table[column], self._index
        return values[index] + (values[index + 1] - values[index]) * self._fraction

    def _locate(self) -> None:
        time_s = self.start_s + self.elapsed_s
        if time_s - self._table_from_s >= _TABLE_S:
            self._tabulate()
        place = (time_s - self._table_from_s) / self._grid_s
        self._index = int(place)
        self._fraction, self._located_s = place - self._index, self.elapsed_s

    @property
    def sun_elevation_deg(self) -> float:
        return degrees(asin(self.value("up")))

    def _sun_vector(self) -> Vector:
        if self.elapsed_s != self._located_s:
            self._locate()
        (x0, y0, z0), (x1, y1, z1) = self._sun_path[self._index : self._index + 2]
        share = self._fraction
        return x0 + (x1 - x0) * share, y0 + (y1 - y0) * share, z0 + (z1 - z0) * share

    def pointing_error_deg(self) -> float:
        """With no mount, whatever should face the sun is on someone else's perfect tracker."""
        if not self.shafts:
            return 0.0
        return _apart_deg(self.mount.tube_and_pole(self.value("air_c"))[0], self._sun_vector())

    def celsius(self) -> float:
        return self.value("sensor_c")

    def light_on(self, name: str) -> float:
        """As the sensor takes it in, so with whatever has scaled it."""
        light = self._true_light_on(name)
        for since_s, fault in self.scalings:
            if fault.channel == name:
                reached = min((self.time_s - since_s) / fault.over_s, 1.0) if fault.over_s else 1.0
                light *= 1 + ((fault.factor or 0.0) - 1) * reached
        return light

    def is_shaded(self, name: str) -> bool:
        east, north, _ = self._sun_vector()
        azimuth_deg, elevation_deg = degrees(atan2(east, north)), self.sun_elevation_deg
        for shade in self._shade:
            (first_deg, last_deg), (low_deg, high_deg) = shade.azimuth_deg, shade.elevation_deg
            width_deg = last_deg - first_deg if last_deg >= first_deg else last_deg - first_deg + 360
            is_there = (azimuth_deg - first_deg) % 360 <= width_deg and low_deg <= elevation_deg <= high_deg
            if is_there and (shade.channels is None or name in shade.channels):
                return True
        return False

    def _true_light_on(self, name: str) -> float:
        is_shaded = bool(self._shade) and self.is_shaded(name)
        if name == "beam":
            return 0.0 if is_shaded else self._beam()
        sensor = self.config.sensors[name]
        if is_shaded:
            return self.value(f"shaded {name}") * sensor.concentration
        if sensor.plane == "tracking" and self.shafts:
            return self._riding_cell(name) * sensor.concentration
        return self.value(f"plane {name}") * sensor.concentration

    def millivolts(self, name: str, sensor: Photodiode | Thermopile) -> float:
        light = self.sensed_w_per_m2(name)
        if isinstance(sensor, Photodiode):
            light *= 1 + sensor.temperature_coefficient_per_c * (self.value("sensor_c") - 25)
        elif name != "beam":
            light += _COLD_SKY_W_PER_M2
        return light / sensor.w_per_m2_per_mv

    def sensed_w_per_m2(self, name: str) -> float:
        """With the sensor's colour, lag and noise."""
        light = self.light_on(name)
        if name == "beam":
            light *= self.value("beam colour beam")
        if lag := self._lags.get(name):
            light = lag.follow(self.elapsed_s, light)
        return light + self._gauss(0, _NOISE_W_PER_M2)

    def _beam(self) -> float:
        dni = self.value("dni")
        if dni == 0 or self.aperture_blocked:
            return 0.0
        place = 0.0
        if self.shafts:
            (aim, pole), sun = self.mount.tube_and_pole(self.value("air_c")), self._sun_vector()
            place = _apart_deg(aim, sun) / self.mount.aperture_stretch(aim, pole, sun) / tube.STEP_DEG
        index, table = int(place), self._response
        if index + 1 >= len(table):
            return 0.0
        share = table[index] + (table[index + 1] - table[index]) * (place - index)
        return share * max(0.0, dni + self._gauss(0, self.value("flicker")))

    def _riding_cell(self, name: str) -> float:
        cos_tilt = self.mount.tube_and_pole(self.value("air_c"))[0][2]
        colours = Colours(self.value(f"beam colour {name}"), self.value(f"sky colour {name}"))
        light = (self.value("dni"), self.value("dhi"), self.value("up"))
        under_glass = self.config.sensors[name].under_glass
        return float(
            on_plane(*light, cos(radians(self.pointing_error_deg())), cos_tilt, under_glass, colours)
        )

    def _normal(self, name: str) -> Floats:
        """Of a fixed sensor, as its base has been tipped."""
        plane = self.config.sensors[name].plane
        plane = plane if isinstance(plane, FixedPlane) else FixedPlane(0, 0)
        tilt, azimuth = radians(plane.tilt_deg), radians(plane.azimuth_deg)
        normal = np.array([sin(tilt) * sin(azimuth), sin(tilt) * cos(azimuth), cos(tilt)])
        for fault in self._leans:
            if fault.channel == name:
                lean, toward = radians(fault.tilt_deg or 0), radians(fault.azimuth_deg or 0)
                hinge = np.array([-cos(toward), sin(toward), 0])
                along = hinge * (hinge @ normal)
                normal = along + (normal - along) * cos(lean) + np.cross(hinge, normal) * sin(lean)
        return normal

    def _tabulate(self) -> None:
        self._table_from_s = self.time_s // self._grid_s * self._grid_s
        times_s = self._table_from_s + np.arange(_TABLE_S / self._grid_s + 2) * self._grid_s
        sun = self._sun.vectors(times_s, self._end_s)
        up = sun[:, 2]
        site, (water_cm, aerosol) = self.config.site, self._atmosphere.water_and_aerosol(times_s)
        open_sky = self._atmosphere.open_sky(times_s)
        dni, dhi, air_c = light_at(times_s, up, site.elevation_m, self._weather, aerosol, open_sky)
        tints = spectrum.factors(air_mass(up) * site.place.standard_pressure_hpa / 1013.25, water_cm, aerosol)
        clear = clear_sky(np.maximum(up, 0), site.elevation_m)
        blue = np.minimum(clear.dhi * np.minimum(dni / (clear.dni + 1), 1) / (dhi + 1e-6), 1)
        self._sun_path = sun.tolist()
        columns = {"up": up, "dni": dni, "dhi": dhi, "air_c": air_c}
        columns["sensor_c"] = air_c + _WARMING_C_PER_W_PER_M2 * (dni * np.maximum(up, 0) + dhi)
        # A file's minute means hide the second-to-second flicker of a cloud's edge; this puts some back.
        columns["flicker"] = (
            _CLEAR_FLICKER * dni + 0.2 * np.abs(np.gradient(dni)) * _COARSEST_GRID_S / self._grid_s
        )
        for name, sensor in self.config.sensors.items():
            normal = self._normal(name)
            incidence = sun @ normal
            cos_tilt: Floats | float = float(normal[2])
            if sensor.plane == "tracking":
                incidence, cos_tilt = np.ones(len(up)), up
            colours = Colours(np.ones(len(up)), np.ones(len(up)))  # the other kinds have models of their own
            if isinstance(sensor, Photodiode) and sensor.silicon:
                beam, sky, cloud = tints[int(sensor.under_glass)]
                colours = Colours(beam, blue * sky + (1 - blue) * cloud)
            if name == "beam" or sensor.plane == "tracking":
                columns[f"beam colour {name}"], columns[f"sky colour {name}"] = map(np.asarray, colours)
            facing = (up, incidence, cos_tilt, sensor.under_glass, colours)
            columns[f"plane {name}"] = on_plane(dni, dhi, *facing)
            if self._shade:
                columns[f"shaded {name}"] = on_plane(0.0, dhi, *facing)
        self._table = {name: column.tolist() for name, column in columns.items()}


def _apart_deg(one: Vector, other: Vector) -> float:
    chord = dist(one, other)
    return degrees(2 * asin(chord / 2)) if chord < 2 else 180.0
