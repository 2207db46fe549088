"""Checks the machine against the configuration. It moves nothing and writes nothing."""

import os
import shutil
import time
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

from tracker.config.settings import Config
from tracker.cooling.power_table import read_table
from tracker.data.calibrations import DUE_AFTER_DAYS, in_force
from tracker.drive.pins import open_pin_factory
from tracker.drive.position import PositionLostError
from tracker.errors import StationError
from tracker.sky import Sun
from tracker.sky.solar_day import day_number_at, solar_day
from tracker.sky.timekeeper import Timekeeper, Trust
from tracker.station.chip_check import check_chips
from tracker.station.control import NotRunningError, send
from tracker.station.finding import Finding
from tracker.station.health import LOW_DISK_BYTES
from tracker.station.ntp import NtpClient
from tracker.station.platform import kernel_is_synchronised
from tracker.station.saved_position import load_position, lost_position_advice
from tracker.station.station import last_sample_s


def examine(config: Config) -> Iterator[Finding]:
    yield _site(config)
    yield from _storage(config)
    yield from _calibration(config)
    yield from _rig(config)
    try:
        status = send(Path(config.data_dir), {"command": "status"})
    except NotRunningError:
        yield from (*_pins(config), *check_chips(config), _clock(config))
    except StationError as error:
        yield Finding("problem", "service", str(error))
    else:  # the service owns the pins and the bus, so it is asked
        yield Finding(
            "ok", "service", f"Running, and {status['state']}; the time is {status['clock']['trust']}."
        )
        yield from (Finding("problem", "alert", alert["message"]) for alert in status["alerts"])


def _site(config: Config) -> Finding:
    site, sun = config.site, Sun(config.site.place)
    noon = datetime.fromtimestamp(solar_day(sun, day_number_at(sun, time.time())).noon_s, site.zone)
    text = (
        f"{abs(site.latitude):.4f}° {'north' if site.latitude >= 0 else 'south'}, "
        f"{abs(site.longitude):.4f}° {'east' if site.longitude >= 0 else 'west'}. "
        f"Solar noon today is at {noon:%H:%M} {site.timezone}."
    )
    if site.timezone != "UTC" and not 9 <= noon.hour < 16:
        return Finding("problem", "site", f"{text} Check the sign of site.longitude: west is negative.")
    return Finding("ok", "site", text)


def _storage(config: Config) -> Iterator[Finding]:
    data_dir = Path(config.data_dir)
    existing = next(path for path in (data_dir, *data_dir.parents) if os.path.exists(path))
    if not existing.is_dir() or not os.access(existing, os.R_OK | os.W_OK | os.X_OK):
        advice = "Run `sudo suntrack install` and join the group suntrack, or choose another data_dir."
        yield Finding("problem", "permissions", f"Cannot write to {data_dir}. {advice}")
        return
    yield Finding("ok", "permissions", f"{data_dir} can be written.")
    free_bytes = shutil.disk_usage(existing).free
    if free_bytes < 6 * LOW_DISK_BYTES:
        advice = "A year of samples takes about 1 GB: free some space, or set storage.keep_days."
        yield Finding("warning", "disk", f"Only {free_bytes / 1e6:.0f} MB are free. {advice}")
    else:
        yield Finding("ok", "disk", f"{free_bytes / 1e9:.1f} GB are free.")
    try:
        if config.mount:
            load_position(config)
    except PositionLostError as error:
        yield Finding("problem", "position", lost_position_advice(error))


def _calibration(config: Config) -> Iterator[Finding]:
    try:
        newest = {entry.channel: entry for entry in in_force(Path(config.data_dir))}
    except StationError as error:
        yield Finding("problem", "calibration", str(error))
        return
    if never := [name for name in config.sensors if name not in newest]:
        yield Finding(
            "warning", "calibration", f"Never calibrated: {', '.join(never)}. See `suntrack calibrate`."
        )
    for name in config.sensors.keys() & newest.keys():
        age_days = (time.time() - newest[name].compared_until_s) / 86400
        text = f"{name} was last compared with a reference {age_days:.0f} days ago"
        if age_days > DUE_AFTER_DAYS:
            yield Finding("warning", "calibration", f"{text}, so it is due. Run `suntrack calibrate` again.")
        else:
            yield Finding("ok", "calibration", f"{text}.")


def _rig(config: Config) -> Iterator[Finding]:
    facing = [name for name, sensor in config.sensors.items() if name == "beam" or sensor.plane == "tracking"]
    if facing and not config.mount:
        yield Finding(
            "warning", "mount", f"There is none, so something else must aim {', '.join(facing)} at the sun."
        )
    if config.cooling and not read_table(Path(config.data_dir), config.cooling.panel):
        advice = "The service has it fitted when it starts; `suntrack cooling --fit` checks the values now."
        yield Finding("warning", "cooling", f"The panel has no model yet. {advice}")


def _pins(config: Config) -> Iterator[Finding]:
    if config.mount or any(instrument.outputs() for instrument in config.instruments.values()):
        try:
            yield Finding("ok", "pins", f"GPIO is available through {type(open_pin_factory()).__name__}.")
        except StationError as error:
            yield Finding("problem", "pins", f"{str(error)[0].upper()}{str(error)[1:]}.")


def _clock(config: Config) -> Finding:
    clock = Timekeeper(time.monotonic(), time.time(), last_sample_s(Path(config.data_dir)))
    trouble = ""
    if config.clock.ntp_servers:
        try:
            offset_s = NtpClient(config.clock.ntp_servers).poll()
            clock.note_ntp(now_s := time.monotonic(), now_s + offset_s)
        except StationError as error:
            trouble = f" NTP failed: {error}."
    clock.update(time.monotonic(), time.time(), kernel_is_synchronised())
    text = f"The time is {clock.trust.value}: {clock.reason}.{trouble}"
    if clock.trust is Trust.VERIFIED:
        return Finding("warning" if trouble else "ok", "clock", text)
    advice = "Run `sudo timedatectl set-ntp true`, or set clock.ntp_servers."
    return Finding("problem" if clock.trust is Trust.IMPOSSIBLE else "warning", "clock", f"{text} {advice}")
