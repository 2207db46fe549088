"""Keeps count of what the tube and the cells have lately seen. It steers nothing."""

from collections import deque

from msgspec import Struct

from tracker.acquisition.procedure import Look
from tracker.sky.sun import SECONDS_PER_DEGREE

LONGEST_GAP_S = 90.0  # between readings that are taken to follow each other
_SEEN_W_PER_M2, _SEEN_SHARE = 25.0, 0.08
_WEAK, _FADES_IN_AN_HOUR, _FAINTEST_CLEAR = 0.88, 0.1, 0.6
# Cells that read low look like this: a sky that is dim, and as smooth as only a clear one is.
_DIM_SUN_ABOVE, _SMOOTH_FOR_S = 0.55, 900.0
_FORGOTTEN_IN_CLOUD = 0.2  # stray bright minutes of a dull day must not add up


def is_beam(w_per_m2: float, clear_w_per_m2: float) -> bool:
    return w_per_m2 > max(_SEEN_W_PER_M2, _SEEN_SHARE * clear_w_per_m2)


class Steadiness:
    """For how long a value has changed no faster than a clear sky does. One spike does not end that."""

    def __init__(self, share: float, over_s: float) -> None:
        self._share, self._over_s = share, over_s
        self._recent: deque[tuple[float, float]] = deque()
        self._was_odd = False
        self.for_s = 0.0

    def add(self, time_s: float, value: float | None) -> None:
        recent = self._recent
        gap_s = time_s - recent[-1][0] if recent else 0.0
        if recent and 0 <= gap_s < 9:
            return
        while recent and not 0 <= time_s - recent[0][0] <= self._over_s:
            recent.popleft()
        is_odd = not value or value < 0 or any(abs(value / old - 1) > self._share for _, old in recent)
        if is_odd and not self._was_odd and gap_s < 15:
            self._was_odd = True
            return
        if is_odd or not recent:
            recent.clear()
        self.for_s, self._was_odd = self.for_s + gap_s if recent else 0.0, False
        if value and value > 0:
            recent.append((time_s, value))


class Darkness(Struct):
    """Since the tube last saw the sun. It outlasts a restart."""

    in_sunshine_s: float = 0.0
    unexplained_s: float = 0.0  # while no cell could tell
    was_sunny: bool = False  # when the cells last could


class BeamMonitor:
    def __init__(self, darkness: Darkness) -> None:
        self.darkness = darkness
        self.beam, self.cells, self.light = (
            Steadiness(0.03, 130),
            Steadiness(0.02, 310),
            Steadiness(0.04, 130),
        )
        self.weak_s = 0.0
        self._usual_share, self._faintest_share = 1.0, _FAINTEST_CLEAR  # of the formula's beam

    @staticmethod
    def is_lit(look: Look) -> bool:
        return is_beam(look.beam, look.sky.clear_beam_w_per_m2)

    def sunshine(self, look: Look) -> float:
        """How far this moment counts as sunshine, from 0 to 1."""
        is_dim_sun = (look.sky.clear_sky_index or 0) > _DIM_SUN_ABOVE and self.cells.for_s > _SMOOTH_FOR_S
        return 1.0 if look.sky.is_sunny else 0.5 * is_dim_sun

    def add_sky(self, monotonic_s: float, look: Look) -> None:
        self.cells.add(monotonic_s, look.sky.clear_sky_index)
        self.light.add(monotonic_s, look.sky.brightest_w_per_m2)

    def add_beam(self, monotonic_s: float, look: Look, gap_s: float, is_high: bool) -> None:
        """The tube is where the sun should be, and sees it."""
        self.beam.add(monotonic_s, look.beam)
        self.note_seen()
        if not is_high:
            return
        share, index = look.beam / look.sky.clear_beam_w_per_m2, look.sky.clear_sky_index
        self.darkness.was_sunny = look.sky.is_sunny
        if share >= _WEAK * self._usual_share:
            self.weak_s = 0.0
        elif index is None or (look.sky.is_sunny and self.cells.for_s):
            self.weak_s += gap_s
        faded = self._usual_share * (1 - _FADES_IN_AN_HOUR * gap_s / 3600)
        self._usual_share = max(min(share, 1.3), faded, self._faintest_share)

    def add_darkness(self, look: Look, gap_s: float, is_near_noon: bool, forgets: bool) -> None:
        """The tube is where the sun should be, or looking for it, and no known shade explains its absence."""
        darkness, sky = self.darkness, look.sky
        if sunshine := self.sunshine(look):
            darkness.in_sunshine_s += gap_s * sunshine
        elif sky.clear_sky_index is None:  # cells that cannot tell at a low sun may at a higher one
            darkness.unexplained_s += gap_s * (
                sky.may_be_sunny and (is_near_noon or not sky.brightest_w_per_m2)
            )
        else:  # a smooth sky that seems overcast may be a clear one, seen by cells with a wrong scale
            darkness.unexplained_s += gap_s * 0.1 * (self.cells.for_s > _SMOOTH_FOR_S)
            if forgets:
                darkness.was_sunny = False
                darkness.in_sunshine_s = max(0.0, darkness.in_sunshine_s - gap_s * _FORGOTTEN_IN_CLOUD)

    def note_seen(self) -> None:
        self.darkness.in_sunshine_s = self.darkness.unexplained_s = 0.0

    def note_centred(self, share: float) -> None:
        """A scan has found the sun, with this share of the formula's beam."""
        self._usual_share, self._faintest_share = max(share, 0.1), min(share, _FAINTEST_CLEAR)
        self.weak_s = 0.0


class FalseLight:
    """The true sun leaves a tube that does not follow it, so light that outlasts its passage is false."""

    def __init__(self, is_shown: bool) -> None:
        self.is_shown = is_shown
        self._unchanged_s: float | None = None  # for how long there has been light that should have gone
        self._dark_readings, self._had_no_edge = 0, False

    def add(self, look: Look, gap_s: float, is_astray: bool, view_deg: float) -> None:
        """Only darkness by day, or a good scan, shows that the sensor works again."""
        is_dark = look.beam < _SEEN_W_PER_M2 and (look.sky.elevation_deg > 10 or not self.is_shown)
        self._dark_readings = (self._dark_readings + 1) * is_dark
        if self._dark_readings >= 2:
            self.note_scanned()
        elif self._unchanged_s is not None:  # a tube that has come back to the sun is rightly lit
            self._unchanged_s += gap_s * (is_astray or self._had_no_edge)
            self.is_shown |= self._unchanged_s > 3 * view_deg * SECONDS_PER_DEGREE
        elif is_astray and BeamMonitor.is_lit(look):
            self._unchanged_s = 0.0

    def note_scanned(self) -> None:
        self._unchanged_s, self.is_shown, self._had_no_edge = None, False, False

    def note_edgeless(self) -> None:
        """A scan found no edge on either axis. Motors with no power look the same, until the sun leaves."""
        self._unchanged_s, self._had_no_edge = self._unchanged_s or 0.0, True
