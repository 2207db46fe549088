"""Learns how far each cell reads from what the beam implies, so that a wrong one still tells sun from cloud.

A cell must read at least its share of the beam, whatever the sky. The other ways round take a smooth sky.
"""

from collections import defaultdict

from tracker.alignment.memory import Voice
from tracker.alignment.witness import Sky

_BEAM_IS_SUN_ABOVE, _CLEAR_ABOVE, _BRIGHTER_THAN_ANY_SKY = 0.5, 0.965, 1.45
_LOW, _HIGH, _BEAM_LOW, _DARKEST_SKY = 0.8, 1.3, 0.7, 0.4
_JUDGED_ABOVE_DEG, _ACCUSED_AFTER_S, _CLEARED_AFTER_S, _GAIN_FOLLOWS_IN_S = 12.0, 480.0, 120.0, 300.0
_CLEAR_FOLLOWS_IN_S = 7200.0


class CellGains:
    def __init__(self, voice: Voice) -> None:
        self._voice, self._memory = voice, voice.memory
        self._wrong_s: dict[str, float] = defaultdict(float)
        self._right_s: dict[str, float] = defaultdict(float)

    def add(self, gap_s: float, sky: Sky, beam: float | None, is_smooth: bool) -> None:
        """`beam` is None unless the tube is thought to see the sun."""
        verdicts: dict[str, float | None] = dict.fromkeys(sky.dead, 0.0)
        if beam is not None and sky.elevation_deg > _JUDGED_ABOVE_DEG:
            verdicts = self._compare(sky, beam, is_smooth, gap_s) | verdicts
        for name in verdicts:
            self._weigh(name, verdicts[name] is None, gap_s)

    def _compare(self, sky: Sky, beam: float, is_smooth: bool, gap_s: float) -> dict[str, float | None]:
        """For each that can be judged: None if it is sound, else what it reads of what the others imply."""
        clear, gains = sky.clear_beam_w_per_m2, self._memory.gains
        of_beam = {name: plane.share_of(beam) for name, plane in sky.planes.items()}
        of_clear = {name: plane.share_of(clear) for name, plane in sky.planes.items()}
        beam_share, verdicts = beam / clear, dict[str, float | None]()
        sound = [share for name, share in of_clear.items() if name not in self._memory.suspects]
        # Smoke dims the beam most, but it dims the cells too.
        is_cloudless = min(sound, default=0) > _CLEAR_ABOVE * self._memory.clear_share
        if (
            is_smooth
            and sound
            and beam_share > 0.8
            and sky.elevation_deg > 20
            and max(of_beam.values()) < 1.1
        ):
            self._memory.clear_share += (min(sound) - self._memory.clear_share) * gap_s / _CLEAR_FOLLOWS_IN_S
        thin_air = 1 + 0.6 * max(0.0, 1 - sky.elevation_deg / 30)  # a low sun gains most from it
        if beam_share > _BRIGHTER_THAN_ANY_SKY * thin_air:
            return {}
        if is_smooth and sound and is_cloudless and beam_share < _BEAM_LOW * min(*sound, 1.1):
            return {}  # it is the beam that is weak
        for name, share in of_beam.items() if beam_share > _BEAM_IS_SUN_ABOVE else ():
            is_clear = is_smooth and beam_share > 0.8
            # Bright cloud lifts both cells, and most under a low sun.
            stands_out = sky.elevation_deg > 35 or min(of_beam.values()) < 1.1
            is_low = sky.planes[name].share_of(beam, _DARKEST_SKY) < _LOW
            if is_low or (is_clear and stands_out and min(share, of_clear[name]) > _HIGH):
                verdicts[name] = share
            elif (_LOW < share < 1.2 and beam_share > 0.8) or name not in self._memory.suspects:
                verdicts[name] = None
            if name in verdicts and (is_clear or is_low):
                gain = gains.get(name, 1.0)
                wanted = 1.0 if verdicts.get(name) is None else share
                gains[name] = gain + (wanted - gain) * min(gap_s / _GAIN_FOLLOWS_IN_S, 1)
        return verdicts

    def _weigh(self, name: str, is_sound: bool, gap_s: float) -> None:
        suspects = self._memory.suspects
        self._right_s[name] = (self._right_s[name] + gap_s) * is_sound
        self._wrong_s[name] = (self._wrong_s[name] + gap_s) * (not is_sound)
        if name in suspects and self._right_s[name] >= _CLEARED_AFTER_S:
            suspects.remove(name)
            self._voice.has_news = True
        elif name not in suspects and self._wrong_s[name] >= _ACCUSED_AFTER_S:
            suspects.append(name)
            self._voice.has_news = True
