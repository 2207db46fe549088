"""Finds the configuration, reads it, and checks the settings against each other."""

import os
import re
from pathlib import Path

from msgspec.structs import replace

from sensors.instrument import Radiometer, Sensor
from tracker.config.convert import convert
from tracker.config.cooling import COOLING_CHANNEL, CoolingSettings
from tracker.config.mount_checks import checked_mount
from tracker.config.settings import QUANTITY_OF, Config
from tracker.config.spelling import heading_stem
from tracker.config.wiring import check_wiring
from tracker.config.yaml_tree import read_tree
from tracker.errors import InputError
from tracker.packaged import sample_config_path

SYSTEM_CONFIG = Path("/etc/suntrack/config.yaml")
_MAX_SENSORS, _MAX_PANEL_THERMOMETERS = 32, 8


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
        if config.mount:
            config = replace(config, mount=checked_mount(config.mount, config.site.hemisphere))
        elif not config.sensors:
            raise InputError("mount: missing; a station needs a mount, or sensors, or both")
        _check_sensors(config.sensors)
        config = _with_gauges_apart(config)
        if config.cooling:
            config = replace(
                config, cooling=_with_meters(_checked_cooling(config.cooling, config.sensors), config.gauges)
            )
        check_wiring(config)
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
        notify=replace(config.notify, urls_file=config.notify.urls_file and located(config.notify.urls_file)),
    )


def _with_gauges_apart(config: Config) -> Config:
    if config.gauges:
        raise InputError("gauges: unknown key; thermometers and meters go under `sensors`")
    gauges = {name: sensor for name, sensor in config.sensors.items() if not sensor.measures_light}
    if taken := gauges.keys() & {*QUANTITY_OF, COOLING_CHANNEL}:
        raise InputError(f"sensors.{min(taken)}: a {gauges[min(taken)].kind} needs another name")
    return replace(
        config, sensors={name: s for name, s in config.sensors.items() if name not in gauges}, gauges=gauges
    )


def _with_meters(cooling: CoolingSettings, gauges: dict[str, Sensor]) -> CoolingSettings:
    """By default, each panel's is the one whose name begins with `cooled` or `uncooled`."""
    meters, found = {name.lower(): name for name, gauge in gauges.items() if gauge.kind == "power"}, {}
    for place, named in (("cooled", cooling.cooled_power), ("uncooled", cooling.uncooled_power)):
        if named and named.lower() not in meters:
            raise InputError(f"cooling.{place}_power: must name a sensor of the kind `power`")
        usual = next((name for name in meters if name.startswith(place)), "")
        found[f"{place}_power"] = meters.get((named or usual).lower())
    return replace(cooling, **found)


def _in_reading_order(sensors: dict[str, Sensor]) -> dict[str, Sensor]:
    """The beam comes first: it must be read on the second, and scans pair it with the mount's position."""
    named = {name.lower() if name.lower() in QUANTITY_OF else name: s for name, s in sensors.items()}
    if len({heading_stem(name) for name in sensors}) < len(sensors):
        raise InputError("sensors: two names differ only in letter case, spaces or dashes; change one")
    return {name: named[name] for name in QUANTITY_OF if name in named} | named


def _check_sensors(sensors: dict[str, Sensor]) -> None:
    if len(sensors) > _MAX_SENSORS:
        raise InputError(f"sensors: more than the limit of {_MAX_SENSORS}")
    for name in sensors:
        if not re.fullmatch(r"\w[\w .-]{0,39}", name):
            raise InputError(
                f"sensors.{name[:50]}: a name has up to 40 letters, digits, spaces, dots and dashes"
            )
    if (beam := sensors.get("beam")) is None:
        return
    if not isinstance(beam, Radiometer) or beam.concentration != 1:
        raise InputError(
            "sensors.beam: the tube needs a photodiode, a cell or a thermopile, with no concentrator; "
            "give this sensor another name, and `plane: tracking`"
        )
    if (beam.slope_angle_deg or 0) >= beam.half_angle_deg:
        raise InputError(
            f"sensors.beam.slope_angle_deg: must be below half_angle_deg, which is {beam.half_angle_deg:g}"
        )


def _checked_cooling(cooling: CoolingSettings, sensors: dict[str, Sensor]) -> CoolingSettings:
    panel, names = cooling.panel, {name.lower(): name for name in sensors if name != "beam"}
    if COOLING_CHANNEL in names:
        raise InputError(
            f"sensors.{COOLING_CHANNEL}: the cooling section is stored under that name; choose another"
        )
    if (light := names.get(cooling.irradiance.lower())) is None:
        known = f"choose from {', '.join(names.values())}" if names else "add one under `sensors`"
        raise InputError(f"cooling.irradiance: must name the sensor on the panel's plane; {known}")
    if not cooling.cooled or max(len(cooling.cooled), len(cooling.uncooled)) > _MAX_PANEL_THERMOMETERS:
        raise InputError(
            f"cooling.cooled: needs a thermometer, and a panel has at most {_MAX_PANEL_THERMOMETERS}"
        )
    if cooling.off_below_c >= cooling.on_above_c:
        raise InputError("cooling.off_below_c: must be below on_above_c")
    if panel.vmp_v >= panel.voc_v or panel.imp_a >= panel.isc_a:
        raise InputError("cooling.panel: vmp_v must be below voc_v, and imp_a below isc_a")
    return replace(cooling, irradiance=light)
