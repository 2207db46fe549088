"""Weighs the evidence that the tube is off the sun."""

from tracker.alignment.memory import Voice
from tracker.alignment.scan import Look
from tracker.alignment.witness import SUN_IS_OUT_ABOVE, Sky, Steadiness

LOWEST_SUN_DEG = 10.0
DOUBTED_AFTER_S, LOST_AFTER_S = 600.0, 1320.0  # of sunshine: a shadow may last 20 minutes
_SEEN_W_PER_M2, _SEEN_SHARE = 25.0, 0.08
_WEAK, _FADES_IN_AN_HOUR, _FAINTEST_CLEAR = 0.85, 0.1, 0.6
# Cells that read low look like this: a sky that is dim, and as smooth as only a clear one is.
_DIM_SUN_ABOVE, _SMOOTH_FOR_S, _DIM_SUN_COUNTS = 0.55, 900.0, 0.5
_FORGOTTEN_IN_CLOUD = 0.2  # stray bright minutes of a dull day must not add up


class BeamWatch:
    def __init__(self, voice: Voice) -> None:
        self._voice, self._memory = voice, voice.memory
        self.beam, self.cells, self.light = (
            Steadiness(0.03, 130),
            Steadiness(0.02, 310),
            Steadiness(0.04, 130),
        )
        self.gap_s = self.unwitnessed_s = self.weak_s = 0.0
        self.was_sunny = False  # when the cells could last tell
        self._last_s = -1e12
        self._faintest_share = _FAINTEST_CLEAR
        self._clear_share = 1.0  # of the formula's beam, that this tube has lately had

    @staticmethod
    def sees_sun(look: Look, sky: Sky) -> bool:
        return look.beam > max(_SEEN_W_PER_M2, _SEEN_SHARE * sky.clear_beam_w_per_m2)

    def tick(self, look: Look, sky: Sky) -> None:
        """For every look, wherever the tube points."""
        self.gap_s = gap_s if 0 <= (gap_s := look.time_s - self._last_s) < 90 else 0.0
        self._last_s = look.time_s
        self.cells.add(look.time_s, look.sunniness)
        self.light.add(look.time_s, sky.brightest_w_per_m2)

    def add_beam(self, look: Look, sky: Sky) -> None:
        """The tube is where the sun should be, and sees it."""
        share = look.beam / sky.clear_beam_w_per_m2
        self.beam.add(look.time_s, look.beam)
        self.note_seen(look.time_s)
        if sky.elevation_deg < LOWEST_SUN_DEG:
            return
        self.was_sunny = (look.sunniness or 0) > SUN_IS_OUT_ABOVE
        if share >= _WEAK * self._clear_share:
            self.weak_s = 0.0
        elif (look.sunniness or 1) > SUN_IS_OUT_ABOVE and self.cells.for_s + (look.sunniness is None):
            self.weak_s += self.gap_s
        faded = self._clear_share * (1 - _FADES_IN_AN_HOUR * self.gap_s / 3600)
        self._clear_share = max(min(share, 1.3), faded, self._faintest_share)

    def add_darkness(self, look: Look) -> None:
        """The tube is where the sun should be, or looking for it, and no known shade explains its absence."""
        memory, before_s = self._memory, self._memory.dark_s
        if look.sunniness is None:
            self.unwitnessed_s += self.gap_s
        elif look.sunniness > SUN_IS_OUT_ABOVE:
            memory.dark_s += self.gap_s
        elif look.sunniness > _DIM_SUN_ABOVE and self.cells.for_s > _SMOOTH_FOR_S:
            memory.dark_s += self.gap_s * _DIM_SUN_COUNTS
        elif not memory.is_doubted:
            self.was_sunny = False
            memory.dark_s = max(0.0, memory.dark_s - self.gap_s * _FORGOTTEN_IN_CLOUD)
        self._voice.has_news |= before_s // 60 < memory.dark_s // 60 and before_s < LOST_AFTER_S
        if memory.dark_s >= DOUBTED_AFTER_S:
            self.doubt()

    def note_seen(self, time_s: float) -> None:
        memory = self._memory
        self._voice.has_news |= memory.dark_s > 60 or memory.lost_s is not None
        memory.seen_s, memory.dark_s, memory.lost_s, self.unwitnessed_s = time_s, 0.0, None, 0.0

    def note_centred(self, time_s: float, share: float) -> None:
        """A scan has found the sun, with this share of the formula's beam."""
        self.note_seen(time_s)
        self._faintest_share = min(share, _FAINTEST_CLEAR)
        self._memory.is_doubted = False
        self.weak_s, self._clear_share, self._voice.has_news = 0.0, max(share, 0.1), True

    def doubt(self) -> None:
        """Until a scan, samples are stored as unproven."""
        if not self._memory.is_doubted:
            self._memory.is_doubted = self._voice.has_news = True
