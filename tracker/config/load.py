"""Finds the configuration, reads it, and checks the settings against each other."""

import os
import re
from pathlib import Path

from msgspec.structs import replace

from sensors.chips import make_adc
from sensors.settings import SensorSettings
from tracker.config.convert import convert
from tracker.config.settings import AXIS_NAMES, AxisSettings, Config
from tracker.config.yaml_tree import read_tree
from tracker.errors import InputError
from tracker.packaged import sample_config_path
from tracker.sky.sun import SECONDS_PER_DEGREE

SYSTEM_CONFIG = Path("/etc/suntrack/config.yaml")
_KNOWN_CHANNELS = ("beam", "global", "poa")
_SAMPLING_BUDGET_S = 0.95
_MAX_SENSORS = 32


def find_config(option: Path | None, or_sample: bool = False) -> Path:
    if named := option or os.environ.get("SUNTRACK_CONFIG"):
        return Path(named)
    if os.path.exists(SYSTEM_CONFIG):
        return SYSTEM_CONFIG
    if or_sample:
        return sample_config_path()
    raise InputError(
        f"no configuration at {SYSTEM_CONFIG}; write one with `suntrack init`, and pass --config"
    )


def load_config(path: Path, relative_to: Path | None = None) -> Config:
    """A relative data_dir is taken from beside the file, unless `relative_to` says otherwise."""
    tree = read_tree(path)
    try:
        config = convert(tree, Config)
        config = replace(config, sensors=_in_reading_order(config.sensors))
        _check_mount(config)
        _check_sensors(config.sensors)
        for key in ("station", "data_dir"):
            if re.search(r"[\x00-\x1f]", getattr(config, key)):
                raise InputError(f"{key}: must be one line, with no control characters")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None

    def located(name: str) -> str:
        return os.path.abspath((relative_to or path.parent) / os.path.expanduser(name))

    token, credentials = config.web.token_file, config.upload.credentials_file
    return replace(
        config,
        data_dir=located(config.data_dir),
        web=replace(config.web, token_file=token and located(token)),
        upload=replace(config.upload, credentials_file=credentials and located(credentials)),
    )


def _in_reading_order(sensors: dict[str, SensorSettings]) -> dict[str, SensorSettings]:
    """The beam comes first: it must be read on the second, and scans pair it with the mount's position."""
    named = {name.lower() if name.lower() in _KNOWN_CHANNELS else name: s for name, s in sensors.items()}
    if len(named) < len(sensors):
        raise InputError("sensors: a name is repeated in different letter case; keep one")
    return {name: named[name] for name in _KNOWN_CHANNELS if name in named} | named


def _check_mount(config: Config) -> None:
    owners = {}
    if any(sensor.adc.bus == 1 for sensor in config.sensors.values()):
        owners = {2: "the I2C bus", 3: "the I2C bus"}
    for name, axis in zip(AXIS_NAMES, config.mount.axes, strict=True):
        key = f"mount.{name}_axis"
        _check_axis(axis, key)
        claims = [(pin, f"{key}.pins") for pin in axis.pins]
        for switch_name in ("home_switch", "min_switch", "max_switch"):
            if switch := getattr(axis, switch_name):
                claims.append((switch.pin, f"{key}.{switch_name}.pin"))
        for pin, claimant in claims:
            if pin in owners:
                raise InputError(f"{claimant}: GPIO {pin} is used twice; {owners[pin]} has it too")
            owners[pin] = claimant
    hour = config.mount.hour_axis
    if hour.max_speed_steps_per_s < (needed := 1.5 * hour.steps_per_degree / SECONDS_PER_DEGREE):
        raise InputError(
            f"mount.hour_axis.max_speed_steps_per_s: too slow to catch the sun; it needs {needed:.1f} or more"
        )


def _check_axis(axis: AxisSettings, key: str) -> None:
    if axis.driver == "h-bridge" and len(axis.pins) != 4:
        raise InputError(f"{key}.pins: an h-bridge needs four, as [A+, A-, B+, B-]")
    if axis.driver == "step-dir":
        if len(axis.pins) not in (2, 3):
            raise InputError(f"{key}.pins: step-dir needs [STEP, DIR] or [STEP, DIR, ENABLE]")
        if axis.step_mode != "full":
            raise InputError(f"{key}.step_mode: only for an h-bridge; count microsteps in steps_per_degree")
        if axis.release_at_rest and len(axis.pins) == 2:
            raise InputError(f"{key}.release_at_rest: needs an ENABLE pin")
    low, high = axis.limits_deg
    if (high - low) * axis.steps_per_degree < 2:
        raise InputError(f"{key}.limits_deg: the first must be below the second")
    if axis.home_switch and not low < axis.home_switch_deg < high:
        raise InputError(f"{key}.home_switch.at_deg: {axis.home_switch_deg:g} is not inside limits_deg")
    if not low <= axis.home_deg <= high:
        raise InputError(f"{key}.home_deg: {axis.home_deg:g} is outside limits_deg [{low:g}, {high:g}]")


def _check_sensors(sensors: dict[str, SensorSettings]) -> None:
    if len(sensors) > _MAX_SENSORS:
        raise InputError(f"sensors: more than the limit of {_MAX_SENSORS}")
    chips: dict[tuple[int, int], tuple[str, str]] = {}
    inputs: dict[tuple[int, int, str], str] = {}
    total_s = 0.0
    for name, sensor in sensors.items():
        key, adc = f"sensors.{name}", sensor.adc
        if not re.fullmatch(r"\w[\w .-]{0,39}", name):
            raise InputError(f"{key[:60]}: a name has up to 40 letters, digits, spaces, dots and dashes")
        try:
            total_s += make_adc(adc).conversion_s
        except ValueError as error:
            raise InputError(f"{key}.adc.{error}") from None
        claims: list[tuple[int, int, str, str]] = [(adc.bus, adc.i2c_address, adc.chip, f"{key}.adc")]
        if thermometer := sensor.thermometer:
            claims.append((thermometer.bus, thermometer.address, f"thermometer {name}", f"{key}.thermometer"))
        for bus, address, chip, claimant in claims:
            known_chip, owner = chips.setdefault((bus, address), (chip, claimant))
            if known_chip != chip:
                raise InputError(f"{claimant}.address: {address:#x} is used twice; {owner} has it too")
        if (owner := inputs.setdefault((adc.bus, adc.i2c_address, adc.input), key)) != key:
            raise InputError(f"{key}.adc.input: input {adc.input} is used twice; {owner} has it too")
    if total_s > _SAMPLING_BUDGET_S:
        raise InputError(f"sensors: reading them all takes {total_s:.2f} s of each second; use fewer `bits`")
