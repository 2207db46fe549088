"""Whether the saved position can be trusted."""

import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from tracker.config.settings import AXIS_NAMES, AxisSettings, Config
from tracker.drive import position
from tracker.drive.position import (
    Count,
    PositionForbiddenError,
    PositionLostError,
    Saved,
    ScaleChangedError,
    read_position,
)
from tracker.drive.scale import Scale, step_kinds
from tracker.sky.times import iso_utc
from tracker.station.mount.alignment_file import stored_error_deg
from tracker.station.verdict import STOPPED
from tracker.store.samples import QUANTITIES

STATION_FILES = (position.FILE_NAME, "alignment*.json", "watch.json", "samples.db*", "samples.corrupt-*")
_SAME_ANGLE_DEG = 0.1  # no more than a power cut may lose
UNKNOWN_POSITION = dict.fromkeys(f"{name}_{unit}" for unit in ("axis_deg", "steps") for name in AXIS_NAMES)


def at_home(config: Config, found_reversed: tuple[bool | None, bool | None] = (None, None)) -> Saved:
    saved = Saved(
        (Count(), Count()), None, (config.axes[0].home_deg, config.axes[1].home_deg), None, found_reversed
    )
    hour, declination = scales_of(config, saved)
    return saved._replace(steps_per_degree=(hour.steps_per_degree, declination.steps_per_degree))


def axes_as_found(config: Config, saved: Saved) -> list[AxisSettings]:
    """Where the sun has shown which way a motor turns, that counts for more than `reversed`."""
    pairs = zip(config.axes, saved.found_reversed, strict=True)
    return [axis if found is None else replace(axis, reversed=found) for axis, found in pairs]


def scales_of(config: Config, saved: Saved) -> list[Scale]:
    return [Scale(axis, config.site.hemisphere) for axis in axes_as_found(config, saved)]


def is_first_start(data_dir: Path) -> bool:
    return not any(any(data_dir.glob(pattern)) for pattern in STATION_FILES)


def load_position(
    config: Config, keep: str | None = None, tell: Callable[[str], None] = lambda _: None
) -> Saved:
    """Home is assumed only at the very first start. A changed home_deg leaves the angles as they were.

    After a change of steps_per_degree, `keep` says which is still true: the "angle", or the "steps".
    """
    data_dir = Path(config.data_dir)
    if is_first_start(data_dir):
        return at_home(config)
    saved = read_position(data_dir / position.FILE_NAME, step_kinds(config.axes))
    counts = []
    for index, (name, scale) in enumerate(zip(AXIS_NAMES, scales_of(config, saved), strict=True)):
        count, old_home_deg = saved.counts[index], saved.homes_deg[index]
        now = scale.steps_per_degree
        was = saved.steps_per_degree[index] if saved.steps_per_degree else now
        was_deg, now_deg = (old_home_deg + count.shaft / per_degree for per_degree in (was, now))
        if abs(was) != abs(now) and abs(was_deg - now_deg) > _SAME_ANGLE_DEG and keep is None:
            raise ScaleChangedError(
                f"mount.{name}_axis.steps_per_degree has changed from {abs(was):g} to {abs(now):g}. If the "
                f"hardware changed too, the axis still stands at {was_deg:.1f}°: run `suntrack resume --keep "
                f"angle`. If the old value was wrong, it stands at {now_deg:.1f}°: run `suntrack resume "
                "--keep steps`"
            )
        if keep == "angle":
            count, now_deg = count._replace(shaft=round(count.shaft * now / was)), was_deg
        if was != now:
            tell(
                f"The settings of the {name} axis have changed. Its {was_deg:.2f}° is taken to be "
                f"{now_deg:.2f}°."
            )
        counts.append(count._replace(shaft=count.shaft + scale.steps(old_home_deg)))
    return at_home(config, saved.found_reversed)._replace(
        counts=(counts[0], counts[1]), hold=saved.hold, slacks_deg=saved.slacks_deg
    )


def lost_position_advice(cause: object) -> str:
    if isinstance(cause, ScaleChangedError):
        return f"The mount holds still: {cause}."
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
    facts |= {"pointing_error_deg": None, "age_s": None, "readings": {}, **STOPPED.facts()}
    facts["channels"] = dict.fromkeys(config.extras)
    if config.mount is None:
        return facts | {"state": "manual"}
    try:
        saved = load_position(config)
    except PositionLostError as error:
        return facts | {"alerts": [{"time": now, "key": "position", "message": lost_position_advice(error)}]}
    facts |= position_facts(
        zip(scales_of(config, saved), (count.shaft for count in saved.counts), strict=True)
    )
    facts["pointing_error_deg"] = stored_error_deg(Path(config.data_dir))
    is_parked = saved.hold == "parked" and not any(count.shaft for count in saved.counts)
    return (
        facts
        | {"state": "parked" if is_parked else "manual", "hold": saved.hold}
        | STOPPED._replace(held=bool(saved.hold)).facts()
    )
