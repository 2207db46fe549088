"""The alignment in plain words and plain data."""

from typing import Any

from tracker.alignment.learnt import Alignment
from tracker.config.settings import AXIS_NAMES, MountSettings
from tracker.mount.pointing import PointingModel
from tracker.sky.times import iso_utc

_WORTH_MENDING_DEG = 0.1
_KNOWN_WELL_ENOUGH_DEG = 0.3


def describe(alignment: Alignment, mount: MountSettings) -> dict[str, Any]:
    fit, sightings = alignment.fit, alignment.record.sightings
    misses = [alignment.miss(sighting) for sighting in sightings]
    squares = [miss.hour_deg**2 + miss.declination_deg**2 for miss in misses]
    return {
        **{term: round(value, 4) for term, value in fit.model._asdict().items()},
        **{
            f"{name}_backlash_deg": round(backlash_deg, 4)
            for name, backlash_deg in zip(AXIS_NAMES, alignment.backlash_deg(mount), strict=True)
        },
        "fitted_terms": list(PointingModel._fields[: fit.terms]),
        "residual_rms_deg": round((sum(squares) / len(squares)) ** 0.5, 4) if squares else None,
        "points": [
            {
                "time": iso_utc(sighting.time_s),
                "source": sighting.source,
                "hour_residual_deg": round(miss.hour_deg, 4),
                "declination_residual_deg": round(miss.declination_deg, 4),
            }
            for sighting, miss in zip(sightings, misses, strict=True)
        ],
        "advice": _advice(alignment),
    }


def _advice(alignment: Alignment) -> str:
    fit = alignment.fit
    if max(fit.covariance[2, 2], fit.covariance[3, 3]) > _KNOWN_WELL_ENOUGH_DEG**2:
        return "The polar error is not known yet: that takes three points, hours apart."
    turn_deg, tip_deg, steps = fit.model.polar_azimuth_error_deg, fit.model.polar_altitude_error_deg, []
    if abs(turn_deg) >= _WORTH_MENDING_DEG:
        # A clockwise error puts the raised end east of north, or west of south.
        side = "west" if (turn_deg > 0) == (fit.latitude >= 0) else "east"
        steps.append(f"turn the mount's raised end {abs(turn_deg):.1f}° toward the {side}")
    if abs(tip_deg) >= _WORTH_MENDING_DEG:
        steps.append(f"{'lower' if tip_deg > 0 else 'raise'} the axis {abs(tip_deg):.1f}°")
    if not steps:
        return "The polar axis is within 0.1° of the pole. Leave it as it is."
    return (
        f"The model allows for the polar error, so nothing needs doing. To remove it, {' and '.join(steps)}; "
        "then run `suntrack align --clear`."
    )
