"""Tells the owner what the sightings have shown, once for each cause."""

from math import hypot

from tracker.alignment import terms as t
from tracker.alignment.advice import straightening
from tracker.alignment.learnt import Alignment
from tracker.alignment.memory import Memory, Voice
from tracker.alignment.record import Cause
from tracker.config.settings import AXIS_NAMES, Config

_WORTH_AN_ALERT_DEG, _WORTH_A_NOTE_DEG, _ALERT_LASTS_S = 0.2, 0.02, 86400.0
_WRONG_RATIO, _FAR_OFF_DEG, _POOR_POINTING_DEG, _TESTS_FOR_AN_ALERT = 0.004, 10.0, 0.1, 8
LOST = (
    "The tube is off the sun: the cells see sunshine, and the beam sensor none. Beam samples are flagged. It "
    "searches as far as is safe for the cables, and otherwise stands still until the sun comes by. If this "
    "lasts, look for a blocked tube, a jam or a broken wire. If it stands where `suntrack status` says, "
    "`suntrack resume --keep angle` frees it."
)
_MIRRORED = (
    "Both axes turn backwards, as they do if site.latitude has the wrong sign (south is negative). The "
    "station allows for that. If the latitude is right, change `reversed` on both axes to end this alert."
)


def explains_darkness(memory: Memory) -> bool:
    """Whether an alert since the sun was last seen has already told of it."""
    fresh = (key for key, told in memory.alerts.items() if told.since_s > (memory.seen_s or 0))
    return "off-sun" in memory.alerts or any(key.startswith(("home-", "slip-")) for key in fresh)


def tell_change(voice: Voice, cause: Cause, sizes_deg: list[float]) -> None:
    _, _, tip_deg, turn_deg = sizes_deg
    if cause is Cause.WILD:
        return
    if (moved_deg := hypot(tip_deg, turn_deg)) > _WORTH_A_NOTE_DEG:
        message = (
            f"The mount has moved: its polar axis has turned {turn_deg:+.2f}° and tipped {tip_deg:+.2f}°. "
            "The pointing is being learnt anew."
        )
        _tell(voice, "moved", message, "Check that the tripod is fixed down.", moved_deg)
    if cause is not Cause.MOVED:
        for index in range(2):
            tell_slip(voice, index, sizes_deg[index])


def tell_slip(voice: Voice, axis_index: int, by_deg: float) -> None:
    name = AXIS_NAMES[axis_index]
    message = f"The {name} axis had slipped by {by_deg:+.2f}°, and its position is corrected."
    _tell(voice, f"slip-{name}", message, "Check its clutch, and that nothing jams it.", abs(by_deg))


def tell_stuck(voice: Voice, axis_index: int) -> None:
    name = AXIS_NAMES[axis_index]
    message = (
        f"The {name} axis does not turn when it is driven. Look for a jam, a slipping clutch or a loose wire."
    )
    voice.alert(f"slip-{name}", message, _ALERT_LASTS_S)


def tell_sun_time(voice: Voice, by_s: float) -> None:
    if abs(by_s) > 60:
        voice.alert(
            "sun-time",
            f"The clock was {abs(by_s) / 60:.0f} minutes {'behind' if by_s > 0 else 'ahead'}, as after a "
            "power cut with no network. The time of day is now taken from the sun, and samples are "
            "flagged. The sun cannot tell how many whole days have passed. Connect the network, or fit a "
            "clock chip.",
        )


def tell_nature(voice: Voice, alignment: Alignment, config: Config, is_reversed: tuple[bool, ...]) -> None:
    """What lasts until someone mends it."""
    model, is_settled = alignment.model, alignment.fit.evidence.open_from is None
    is_mirrored = all(is_reversed) and len(alignment.scans) >= 2
    voice.alert("hemisphere", _MIRRORED if is_mirrored else None)
    for index, (name, axis) in enumerate(zip(AXIS_NAMES, config.axes, strict=True)):
        key, ratio, sigma = (
            f"mount.{name}_axis",
            (model.hour, model.declination)[index].ratio,
            alignment.sigma(t.HOUR_GEAR + index),
        )
        if not is_reversed[index] or is_mirrored:
            voice.alert(f"reversed-{name}", None)
        elif len(alignment.scans) >= 2:
            voice.alert(
                f"reversed-{name}",
                f"The {name} motor turns backwards. The station allows for that; to end this alert, set "
                f"{key}.reversed to {str(not axis.reversed).lower()}.",
            )
        if abs(ratio - 1) < _WRONG_RATIO / 2:
            voice.alert(f"gear-{name}", None)
        elif (
            abs(ratio - 1) > max(_WRONG_RATIO, 6 * sigma)
            and sigma < 0.002 + abs(ratio - 1) / 50
            and is_settled
        ):
            voice.alert(
                f"gear-{name}",
                f"The {name} axis's gear ratio is wrong: it turns {ratio - 1:+.1%} further than it is told. "
                f"The station allows for that; to end this alert, set {key}.steps_per_degree to "
                f"{axis.steps_per_degree / ratio:.5g}.",
            )
    off_deg = hypot(model.polar_altitude_error_deg, model.polar_azimuth_error_deg)
    if off_deg < 0.8 * _FAR_OFF_DEG:
        voice.alert("polar", None)
    elif (
        off_deg > _FAR_OFF_DEG
        and max(alignment.sigma(t.ALTITUDE), alignment.sigma(t.AZIMUTH)) < 0.3
        and is_settled
    ):
        voice.alert(
            "polar",
            f"The polar axis is {off_deg:.0f}° from the pole. The station allows for that as far as its "
            f"limits reach. To mend it, {straightening(model, alignment.record.latitude)}.",
        )
    error_deg = alignment.tested_error_deg() or 0.0
    if error_deg < 0.8 * _POOR_POINTING_DEG:
        voice.alert("pointing", None)
    elif error_deg > _POOR_POINTING_DEG and len(alignment.tests()) >= _TESTS_FOR_AN_ALERT and is_settled:
        voice.alert(
            "pointing",
            f"The pointing is only good to {error_deg:.2f}°, by the latest scans. Look for play in the tube, "
            "the gears or the tripod.",
        )


def _tell(voice: Voice, key: str, message: str, advice: str, size_deg: float) -> None:
    if size_deg >= _WORTH_AN_ALERT_DEG and key not in voice.memory.alerts:
        voice.alert(key, f"{message} {advice}", _ALERT_LASTS_S)
    elif size_deg >= _WORTH_A_NOTE_DEG:
        voice.note(message)
