"""Whether the saved position can be trusted."""

import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from tracker.config.settings import AXIS_NAMES, Config
from tracker.drive import position
from tracker.drive.position import Count, PositionForbiddenError, PositionLostError, Saved, read_position
from tracker.drive.scale import Scale, step_kinds
from tracker.sky.times import iso_utc
from tracker.store.samples import QUANTITIES

STATION_FILES = (position.FILE_NAME, "alignment*.json", "samples.db*", "samples.corrupt-*")
UNKNOWN_POSITION = dict.fromkeys(f"{name}_{unit}" for unit in ("axis_deg", "steps") for name in AXIS_NAMES)


def at_home(config: Config) -> Saved:
    hour, declination = config.axes
    return Saved((Count(), Count()), None, (hour.home_deg, declination.home_deg))


def is_first_start(data_dir: Path) -> bool:
    return not any(any(data_dir.glob(pattern)) for pattern in STATION_FILES)


def load_position(config: Config) -> Saved:
    """Home is assumed only at the very first start. A changed home_deg leaves the angles as they were."""
    data_dir = Path(config.data_dir)
    if is_first_start(data_dir):
        return at_home(config)
    saved = read_position(data_dir / position.FILE_NAME, step_kinds(config.axes))
    hour, declination = (
        count._replace(shaft=count.shaft + Scale(axis, config.site.hemisphere).steps(old_home_deg))
        for count, axis, old_home_deg in zip(saved.counts, config.axes, saved.homes_deg, strict=True)
    )
    return at_home(config)._replace(counts=(hour, declination), hold=saved.hold)


def lost_position_advice(cause: object) -> str:
    if isinstance(cause, PositionForbiddenError):
        return f"The mount holds still: {cause}. `sudo suntrack install` repairs the data directory."
    return (
        f"The mount's position is unknown: {cause}. It holds still. Loosen the clutches, turn it to its "
        "home position with the cables unwound, and run `suntrack set-home`, then `suntrack resume`."
    )


def position_facts(axes: Iterable[tuple[Scale, int]]) -> dict[str, Any]:
    facts: dict[str, Any] = dict(UNKNOWN_POSITION)
    for name, (scale, shaft) in zip(AXIS_NAMES, axes, strict=True):
        facts |= {f"{name}_axis_deg": scale.degrees(shaft), f"{name}_steps": shaft * scale.wiring}
    return facts


def status_from_disk(config: Config) -> dict[str, Any]:
    """For when no service runs."""
    now = iso_utc(time.time())
    facts: dict[str, Any] = {"station": config.station, "running": False, "state": "fault", "time": now}
    facts |= {**UNKNOWN_POSITION, **dict.fromkeys(QUANTITIES), "cooling": None, "clock": None, "alerts": []}
    facts["channels"] = dict.fromkeys(config.extras)
    if config.mount is None:
        return facts | {"state": "manual"}
    try:
        saved = load_position(config)
    except PositionLostError as error:
        return facts | {"alerts": [{"time": now, "key": "position", "message": lost_position_advice(error)}]}
    scales = (Scale(axis, config.site.hemisphere) for axis in config.axes)
    facts |= position_facts(zip(scales, (count.shaft for count in saved.counts), strict=True))
    is_parked = saved.hold == "parked" and not any(count.shaft for count in saved.counts)
    return facts | {"state": "parked" if is_parked else "manual", "hold": saved.hold}
