"""The alignment in plain words and plain data."""

from typing import Any

from tracker.config.settings import AXIS_NAMES, Config
from tracker.mount.geometry import PointingModel, Wave
from tracker.pointing import terms as t
from tracker.pointing.alignment import Alignment
from tracker.pointing.optics import refined
from tracker.sky.times import iso_utc

TERMS = (
    *("hour_offset_deg", "declination_offset_deg", "polar_altitude_error_deg", "polar_azimuth_error_deg"),
    *("cone_deg", "axis_skew_deg", "flexure_deg", "hour_gear_ratio", "declination_gear_ratio"),
)
_WORTH_MENDING_DEG, _KNOWN_WELL_ENOUGH_DEG, _WORTH_SHOWING_DEG = 0.1, 0.3, 0.002


def describe(alignment: Alignment, config: Config) -> dict[str, Any]:
    """With a scenario's names."""
    model, error_deg = alignment.model, alignment.tested_error_deg()
    optics = refined(config, alignment.record)
    hour, declination, worm = model.hour, model.declination, model.worm
    values = (hour.offset_deg, declination.offset_deg, *model[2:7], hour.ratio, declination.ratio)
    every = zip(alignment.fit.evidence.points, alignment.fit.misses_deg.T.tolist(), strict=True)
    points = [(point, miss) for point, miss in every if point.source != "glimpse"]
    squares = [miss[0] ** 2 + miss[1] ** 2 for _, miss in points]
    return {
        **{name: round(value, 4 + ("ratio" in name)) for name, value in zip(TERMS, values, strict=True)},
        "hour_wheel_error": _waves(hour.wheel),
        "declination_wheel_error": _waves(declination.wheel),
        "periodic_error_deg": round(worm.amplitude_deg, 4) if worm else 0.0,
        "periodic_error_period_deg": round(360 / worm.harmonic, 4) if worm else None,
        **{
            f"{name}_backlash_deg": round(backlash_deg, 4)
            for name, backlash_deg in zip(AXIS_NAMES, optics.backlash_deg, strict=True)
        },
        "half_angle_deg": round(optics.radius_deg, 3),
        "full_view_deg": round(optics.full_deg, 3),
        "time_constant_s": round(optics.lag_s, 2),
        "wobble_deg": round(optics.wobble_deg, 3),
        "fitted_terms": [name for index, name in enumerate(TERMS) if alignment.fit.has_learnt(index)],
        "residual_rms_deg": round((sum(squares) / len(squares)) ** 0.5, 4) if squares else None,
        "pointing_error_deg": error_deg and round(error_deg, 4),
        "points": [
            {
                "time": iso_utc(point.time_s),
                "source": point.source,
                "hour_residual_deg": round(miss[0], 4),
                "declination_residual_deg": round(miss[1], 4),
                "prediction_error_deg": point.missed_deg and round(point.missed_deg, 4),
            }
            for point, miss in points
        ],
        "advice": f"{accuracy(alignment)} {_advice(alignment)}",
    }


def accuracy(alignment: Alignment) -> str:
    if (error_deg := alignment.tested_error_deg()) is None:
        return "The pointing error is not known yet: that takes ten scans."
    text = (
        f"Pointing error: {error_deg:.3f}° (95th percentile, estimated from the last "
        f"{len(alignment.tests())} scans)."
    )
    return text + " That is poor: look for play in the tube, the gears or the tripod." * (error_deg > 0.1)


def straightening(model: PointingModel, latitude: float) -> str | None:
    turn_deg, tip_deg, steps = model.polar_azimuth_error_deg, model.polar_altitude_error_deg, []
    if abs(turn_deg) >= _WORTH_MENDING_DEG:
        # A clockwise error puts the raised end east of north, or west of south.
        side = "west" if (turn_deg > 0) == (latitude >= 0) else "east"
        steps.append(f"turn the mount's raised end {abs(turn_deg):.1f}° toward the {side}")
    if abs(tip_deg) >= _WORTH_MENDING_DEG:
        steps.append(f"{'lower' if tip_deg > 0 else 'raise'} the axis {abs(tip_deg):.1f}°")
    return f"{' and '.join(steps)}; then run `suntrack align --clear`" if steps else None


def _advice(alignment: Alignment) -> str:
    if max(alignment.sigma(t.ALTITUDE), alignment.sigma(t.AZIMUTH)) > _KNOWN_WELL_ENOUGH_DEG:
        return "The polar error is not known yet: that takes three points, hours apart."
    if not (steps := straightening(alignment.model, alignment.record.latitude)):
        return "The polar axis is within 0.1° of the pole. Leave it as it is."
    return f"The model allows for the polar error. To remove it, {steps}."


def _waves(waves: tuple[Wave, ...]) -> list[dict[str, float]]:
    return [
        {"harmonic": harmonic, "amplitude_deg": round(amplitude_deg, 4), "phase_deg": round(phase_deg, 1)}
        for harmonic, amplitude_deg, phase_deg in waves
        if amplitude_deg > _WORTH_SHOWING_DEG
    ]
