"""Where it is safe to move: only where the shaft stays inside its limits, however wrong the count may be."""

from collections.abc import Sequence

from msgspec.structs import replace

from tracker.alignment import terms as t
from tracker.alignment.learnt import Alignment
from tracker.alignment.memory import Memory
from tracker.config.settings import AxisSettings, Config
from tracker.mount.pointing import Angles

_SET_DOWN_WITHIN_DEG, _SCANS_TO_KNOW_THE_SHAFT, _KNOWN_WITHIN_DEG = 6.0, 4, 0.6
_UNSEEN_AT_DUSK_DEG, _AROUND_NOON_DEG = 20.0, 45.0

Span = tuple[float, float]


def _mirrored_within(axis: AxisSettings, low_deg: float, high_deg: float) -> Span:
    """What is safe even if the motor turns backwards."""
    return max(low_deg, 2 * axis.home_deg - high_deg), min(high_deg, 2 * axis.home_deg - low_deg)


class Travel:
    """`axes` have the limits for a count that is right."""

    def __init__(self, config: Config, alignment: Alignment, memory: Memory) -> None:
        self._config, self._alignment, self._memory = config, alignment, memory
        self._learns = config.finds_the_sun
        self.refresh()

    def refresh(self) -> None:
        """Both the count and, as far as it is known, the true shaft keep inside `limits_deg`."""
        alignment, self.axes = self._alignment, []
        for index, axis in enumerate(self._config.axes):
            (low_deg, high_deg), gearing = (
                axis.limits_deg,
                (alignment.model.hour, alignment.model.declination)[index],
            )
            if len(alignment.scans) >= _SCANS_TO_KNOW_THE_SHAFT or (
                index and alignment.sigma(t.DECLINATION_OFFSET) < _KNOWN_WITHIN_DEG
            ):
                if alignment.is_homed(
                    index
                ):  # the switch says where the shaft is, and only the ratio is learnt
                    gearing = gearing._replace(home_deg=axis.home_switch_deg, offset_deg=0.0)
                low_deg, high_deg = (
                    max(low_deg, gearing.count_deg(low_deg)),
                    min(high_deg, gearing.count_deg(high_deg)),
                )
            if self._learns and index == 0:
                mirrored_deg = _mirrored_within(axis, low_deg, high_deg)
                if (
                    not alignment.scans
                    and mirrored_deg[0] < -_AROUND_NOON_DEG < _AROUND_NOON_DEG < mirrored_deg[1]
                ):
                    low_deg, high_deg = mirrored_deg
                margin_deg = min(self._unsettled_deg(), _SET_DOWN_WITHIN_DEG, (high_deg - low_deg) / 16)
                low_deg, high_deg = low_deg + margin_deg, high_deg - margin_deg
            self.axes.append(
                replace(axis, limits_deg=(low_deg, high_deg) if low_deg < high_deg else axis.limits_deg)
            )

    def _unsettled_deg(self) -> float:
        """How far the hour axis may be from what the model makes of it."""
        evidence = self._alignment.fit.evidence
        if len(self._alignment.scans) < _SCANS_TO_KNOW_THE_SHAFT:
            return _SET_DOWN_WITHIN_DEG
        unsettled = evidence.sightings[evidence.open_from :] if evidence.open_from is not None else ()
        return max(((s.missed_deg or 0) + 2 * s.sigma_deg for s in unsettled), default=0.0)

    def note(self, angles: Angles, counts_declination: bool) -> None:
        """A search swings the declination axis on purpose; a jam just then would be a second fault."""
        hour, declination = self._memory.axes
        hour.note(angles.hour_deg, self._memory.lost_s is None or bool(self.guard(0)))
        if counts_declination:
            declination.note(angles.declination_deg, True)

    def guard(self, index: int) -> int:
        """The side of a sound home switch that the axis is on, or 0. It cannot pass the switch unnoticed."""
        reckoning = self._memory.axes[index]
        return reckoning.side if self._config.axes[index].home_switch and not reckoning.switch_fails else 0

    def disagrees(self, index: int, count_deg: float) -> bool:
        """The count is well past the home switch, which has not changed."""
        axis = self._config.axes[index]
        past_deg = (axis.home_switch_deg - count_deg) * self.guard(index)
        return axis.home_switch is not None and past_deg > axis.home_switch.search_deg - 0.01

    def is_in_doubt(self, angles: Angles) -> bool:
        return self._memory.lost_s is not None or any(map(self.disagrees, range(2), angles))

    def safe_axes(
        self, angles: Angles, sunlit_deg: Span | None = None, after_sunny_day: bool = False
    ) -> Sequence[AxisSettings]:
        """With `sunlit_deg`, an hour axis in doubt also keeps to where the sun will pass it."""
        is_lost = self._memory.lost_s is not None
        if not (is_lost or after_sunny_day or self.guard(0) or self.guard(1)):
            return self.axes
        safe_axes = []
        for index, (axis, count_deg) in enumerate(zip(self.axes, angles, strict=True)):
            (low_deg, high_deg), reckoning, side = (
                axis.limits_deg,
                self._memory.axes[index],
                self.guard(index),
            )
            is_doubted, is_new = is_lost or self.disagrees(index, count_deg), len(self._alignment.scans) < 2
            if is_doubted and is_new:
                low_deg, high_deg = _mirrored_within(axis, low_deg, high_deg)
            if is_doubted and index == 0 and sunlit_deg:
                low_deg, high_deg = max(low_deg, sunlit_deg[0]), min(high_deg, sunlit_deg[1])
            safe_low_deg, safe_high_deg = reckoning.safe_counts_deg((low_deg, high_deg))
            is_bound = is_lost and not (index == 1 and is_new)  # the owner watches the first slew
            # A low sun shows too little, so the last degrees of a fine day may hide a jam.
            is_dusk = after_sunny_day and index == 0 and -reckoning.least_deg < _UNSEEN_AT_DUSK_DEG
            if side < 0 or (not side and (is_bound or is_dusk)):
                low_deg = safe_low_deg
            if side > 0 or (not side and is_bound):
                high_deg = safe_high_deg
            outer_low_deg, outer_high_deg = axis.limits_deg  # from outside these, it comes back in
            if is_doubted:
                outer_low_deg, outer_high_deg = min(outer_low_deg, count_deg), max(outer_high_deg, count_deg)
            low_deg, high_deg = (
                min(low_deg, max(count_deg, outer_low_deg)),
                max(high_deg, min(count_deg, outer_high_deg)),
            )
            safe_axes.append(replace(axis, limits_deg=(low_deg, high_deg)))
        return safe_axes
