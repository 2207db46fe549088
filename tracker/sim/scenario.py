"""How the true mount differs from the configured one, and what goes wrong."""

from pathlib import Path
from typing import Annotated, Literal

from msgspec import Meta, Struct
from msgspec.structs import asdict, replace

from sensors.kinds.modbus import Modbus
from sensors.kinds.peltier import Peltier
from sensors.kinds.photodiode import Photodiode
from sensors.kinds.thermopile import Thermopile
from tracker.config.convert import convert
from tracker.config.cooling import COOLING_CHANNEL
from tracker.config.settings import Config
from tracker.config.yaml_tree import read_tree
from tracker.errors import InputError
from tracker.sim.typed_commands import request_of
from tracker.sky.times import parse_time

Error = Annotated[float, Meta(ge=-45, le=45)]
Size = Annotated[float, Meta(ge=0, le=10)]
Ratio = Annotated[float, Meta(ge=-20, le=20)]
_NEEDS = {
    "clock-step": ("by_s",),
    "sensor-scaled": ("channel", "factor"),
    "sensor-offset": ("channel", "by_w_per_m2"),
    "sensor-tilted": ("channel", "tilt_deg", "azimuth_deg"),
    "sensors-swapped": ("channels",),
    "thermometer-stuck": ("channel", "at_c"),
    "thermometer-detached": ("channel",),
    "steps-lost": ("share",),
    "switch-noisy": ("share",),
    "link-noisy": ("share",),
    "disk-slow": ("by_s",),
    "command": ("words",),
}


class Wave(Struct, frozen=True):
    harmonic: Annotated[int, Meta(ge=1, le=1000)]
    amplitude_deg: Annotated[float, Meta(ge=-10, le=10)]
    phase_deg: float = 0.0


class TrueMount(Struct, frozen=True):
    """A backlash that is left out is the configured one."""

    polar_altitude_error_deg: Error = 0.0
    polar_azimuth_error_deg: Error = 0.0
    hour_offset_deg: Error = 0.0
    declination_offset_deg: Error = 0.0
    cone_deg: Error = 0.0
    axis_skew_deg: Error = 0.0
    hour_backlash_deg: Size | None = None
    declination_backlash_deg: Size | None = None
    periodic_error_deg: Size = 0.0
    periodic_error_period_deg: Annotated[float, Meta(ge=0.01)] = 2.5
    aperture_scale: Annotated[float, Meta(ge=0.5, le=2)] = 1.02
    hour_gear_ratio: Ratio = 1.0
    declination_gear_ratio: Ratio = 1.0
    hour_wheel_error: tuple[Wave, ...] = ()
    declination_wheel_error: tuple[Wave, ...] = ()
    flexure_deg: Error = 0.0
    settling_deg: Size = 0.0
    settling_days: Annotated[float, Meta(ge=0.01)] = 30.0
    thermal_drift_deg_per_c: Annotated[float, Meta(ge=-1, le=1)] = 0.0
    wind_deg: Size = 0.0
    aperture_ovality: Annotated[float, Meta(ge=0, le=0.3)] = 0.0


class TrueBeamSensor(Struct, frozen=True):
    """What is left out is as configured."""

    slope_angle_deg: Annotated[float, Meta(ge=0, le=12)] | None = None
    time_constant_s: Annotated[float, Meta(ge=0, le=3600)] | None = None


class Smoke(Struct, frozen=True):
    at: str
    for_s: Annotated[float, Meta(ge=0, le=1e9)]
    aerosol_depth: Annotated[float, Meta(ge=0, le=5)] = 0.6


class Sky(Struct, frozen=True):
    """`file` is an NSRDB table of any one year, whose water and aerosol take the place of the two here."""

    water_cm: Annotated[float, Meta(ge=0.05, le=10)] = 1.42
    aerosol_depth: Annotated[float, Meta(ge=0, le=5)] = 0.1
    file: str | None = None
    cloud_cover: Annotated[float, Meta(ge=0, le=1)] = 0.0
    smoke: tuple[Smoke, ...] = ()


class Shade(Struct, frozen=True):
    """The azimuths go clockwise, through north if need be. With no `channels`, it shades them all."""

    azimuth_deg: tuple[Annotated[float, Meta(ge=-360, le=720)], Annotated[float, Meta(ge=-360, le=720)]]
    elevation_deg: tuple[Annotated[float, Meta(ge=-90, le=90)], Annotated[float, Meta(ge=-90, le=90)]]
    channels: tuple[str, ...] | None = None


class Fault(Struct, frozen=True):
    at: str
    kind: Literal[
        "crash",
        "power-cut",
        "clock-step",
        "clock-unsynchronised",
        "hour-jam",
        "declination-jam",
        "i2c-down",
        "sensor-unplugged",
        "aperture-blocked",
        "disk-full",
        "mount-moved",
        "sensor-scaled",
        "sensor-offset",
        "sensor-tilted",
        "sensors-swapped",
        "thermometer-stuck",
        "steps-lost",
        "switch-noisy",
        "motors-swapped",
        "disk-slow",
        "mount-unplugged",
        "mount-power-cut",
        "link-noisy",
        "pump-dry",
        "pump-stuck-on",
        "thermometer-detached",
        "command",
    ]
    for_s: Annotated[float, Meta(ge=0, le=1e9)] | None = None
    by_s: Annotated[float, Meta(ge=-4e9, le=4e9)] | None = None
    channel: str | None = None
    polar_azimuth_by_deg: Error = 0.0
    polar_altitude_by_deg: Error = 0.0
    factor: Annotated[float, Meta(ge=0, le=100)] | None = None
    over_s: Annotated[float, Meta(ge=0, le=1e9)] = 0.0
    channels: tuple[str, str] | None = None
    by_w_per_m2: Annotated[float, Meta(ge=-5000, le=5000)] | None = None
    tilt_deg: Annotated[float, Meta(ge=-180, le=180)] | None = None
    azimuth_deg: Annotated[float, Meta(ge=-360, le=720)] | None = None
    at_c: Annotated[float, Meta(ge=-55, le=127)] | None = None
    share: Annotated[float, Meta(ge=0, le=1)] | None = None
    words: Annotated[str, Meta(max_length=1000)] | None = None

    @property
    def duration_s(self) -> float:
        """With no `for_s`, the service restarts as systemd would restart it, and other faults last."""
        if self.kind == "command":
            return 0.0
        if self.for_s is not None and self.kind != "mount-moved":
            return self.for_s
        return 5.0 if self.kind in ("crash", "power-cut") else 1e9


class TrueSite(Struct, frozen=True):
    """Where the station really stands. A coordinate that is left out is the configured one."""

    latitude: Annotated[float, Meta(ge=-90, le=90)] | None = None
    longitude: Annotated[float, Meta(ge=-180, le=180)] | None = None


class Scenario(Struct, frozen=True):
    mount: TrueMount = TrueMount()
    faults: tuple[Fault, ...] = ()
    seed: int = 1
    shade: tuple[Shade, ...] = ()
    sky: Sky = Sky()
    site: TrueSite = TrueSite()
    beam_sensor: TrueBeamSensor = TrueBeamSensor()

    def true_config(self, config: Config) -> Config:
        given = {name: value for name, value in asdict(self.site).items() if value is not None}
        return replace(config, site=replace(config.site, **given))


def load_scenario(path: Path, config: Config) -> Scenario:
    tree = read_tree(path)
    try:
        scenario = convert(tree, Scenario)
        for index, fault in enumerate(scenario.faults):
            _check(fault, f"faults[{index}]", config)
        for index, shade in enumerate(scenario.shade):
            _check_shade(shade, f"shade[{index}]", config)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    sky = replace(scenario.sky, file=scenario.sky.file and str(path.parent / scenario.sky.file))
    return replace(scenario, sky=sky)


def _check(fault: Fault, key: str, config: Config) -> None:
    try:
        parse_time(fault.at, config.site.zone)
    except InputError as error:
        raise InputError(f"{key}.at: {error}") from None
    for name in _NEEDS.get(fault.kind, ()):
        if name == "channel" and fault.channel not in (suited := _channels_for(fault.kind, config)):
            raise InputError(f"{key}.channel: for {fault.kind}, must be one of: {', '.join(suited)}")
        if getattr(fault, name) is None:
            raise InputError(f"{key}.{name}: missing, and {fault.kind} needs it")
    if fault.kind == "sensor-unplugged" and fault.channel not in config.instruments:
        raise InputError(f"{key}.channel: must be one of the sensors: {', '.join(config.instruments)}")
    if fault.kind == "sensors-swapped":
        suited = _channels_for(fault.kind, config)
        if len(set(fault.channels or ()).intersection(suited)) != 2:
            raise InputError(f"{key}.channels: must be two of: {', '.join(suited)}")
    if fault.kind in ("mount-unplugged", "mount-power-cut", "link-noisy") and not (
        config.mount and config.mount.port
    ):
        raise InputError(f"{key}.kind: {fault.kind} is for a mount with `driver: sky-watcher`")
    if fault.kind.startswith("pump-") and not config.cooling:
        raise InputError(f"{key}.kind: {fault.kind} needs a `cooling` section in the configuration")
    if fault.kind == "command":
        try:
            config.require_mount()
            request_of(fault.words or "")
        except InputError as error:
            raise InputError(f"{key}.words: {error}") from None
    if fault.kind == "mount-moved" and not (fault.polar_azimuth_by_deg or fault.polar_altitude_by_deg):
        raise InputError(f"{key}: mount-moved needs polar_azimuth_by_deg or polar_altitude_by_deg")


def _channels_for(kind: str, config: Config) -> list[str]:
    """Those that can suffer this kind of fault."""
    sensors = config.sensors.items()
    match kind:
        case "sensor-offset" | "sensors-swapped":
            return [
                name
                for name, sensor in sensors
                if isinstance(sensor, Photodiode | Peltier | Thermopile | Modbus)
            ]
        case "sensor-tilted":
            return [name for name, sensor in sensors if name != "beam" and sensor.plane != "tracking"]
        case "thermometer-stuck" | "thermometer-detached":
            own = [name for name, sensor in (config.sensors | config.gauges).items() if sensor.thermometer]
            return own + [COOLING_CHANNEL] * bool(config.cooling)
    return list(config.sensors)


def _check_shade(shade: Shade, key: str, config: Config) -> None:
    if shade.elevation_deg[0] > shade.elevation_deg[1]:
        raise InputError(f"{key}.elevation_deg: the first must be below the second")
    if unknown := set(shade.channels or ()) - config.sensors.keys():
        raise InputError(f"{key}.channels: {min(unknown)} is not among {', '.join(config.sensors)}")
