"""Checks the three sensors against each other, and names one that cannot be right.

A cell must read at least its share of the beam, whatever the sky. The other ways round take a smooth sky.
"""

from collections import defaultdict

from tracker.alignment.memory import Voice
from tracker.alignment.witness import Sky
from tracker.config.settings import QUANTITY_OF
from tracker.mount.moves import Doubt

_BEAM_IS_SUN_ABOVE, _CLEAR_ABOVE, _BRIGHTER_THAN_ANY_SKY = 0.5, 0.965, 1.45
_LOW, _HIGH, _BEAM_LOW, _DARKEST_SKY = 0.8, 1.3, 0.7, 0.4
_JUDGED_ABOVE_DEG, _ACCUSED_AFTER_S, _CLEARED_AFTER_S, _GAIN_FOLLOWS_IN_S = 12.0, 480.0, 120.0, 300.0
_CLEAR_FOLLOWS_IN_S = 7200.0
_ALERT_LASTS_S = 30 * 3600  # a shadow that returns each day is one alert


def flag_of(channel: str) -> str:
    return f"{QUANTITY_OF[channel].removesuffix('_global')}_suspect"


class CrossCheck:
    def __init__(self, voice: Voice) -> None:
        self._voice, self._memory = voice, voice.memory
        self._wrong_s: dict[str, float] = defaultdict(float)
        self._right_s: dict[str, float] = defaultdict(float)
        self._began_s: float | None = None

    def add(
        self, time_s: float, gap_s: float, sky: Sky, beam: float | None, is_smooth: bool, is_centred: bool
    ) -> None:
        """`beam` is None unless the tube is thought to see the sun. `is_centred` if a scan agrees."""
        self._began_s = self._began_s or time_s - 1
        verdicts: dict[str, float | None] = dict.fromkeys(sky.dead, 0.0)
        if beam is not None and sky.elevation_deg > _JUDGED_ABOVE_DEG:
            verdicts = self._compare(sky, beam, is_smooth, gap_s) | verdicts
        for name, share in verdicts.items():
            if share is None:
                self._acquit(name, time_s, gap_s)
            else:
                self._accuse(name, share, gap_s, is_centred or name != "beam")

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
            return {"beam": beam_share / max(sound, default=1)} if max(sound, default=0) < _HIGH else {}
        if is_smooth and sound and is_cloudless and beam_share < _BEAM_LOW * min(*sound, 1.1):
            return {"beam": beam_share / min(sound)}
        if beam_share > (_BEAM_LOW + 0.1) * min(max(sound, default=1), 1.1):
            verdicts["beam"] = None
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

    def _acquit(self, name: str, time_s: float, gap_s: float) -> None:
        self._wrong_s[name], self._memory.agreed_s[name] = 0.0, time_s
        self._right_s[name] += gap_s
        if name in self._memory.suspects and self._right_s[name] >= _CLEARED_AFTER_S:
            self._memory.suspects.remove(name)
            self._voice.has_news = True

    def _accuse(self, name: str, share: float, gap_s: float, is_certain: bool) -> None:
        self._right_s[name] = 0.0
        self._wrong_s[name] += gap_s
        if self._wrong_s[name] < _ACCUSED_AFTER_S:
            return
        if name not in self._memory.suspects:
            self._memory.suspects.append(name)
            self._voice.events.append(
                Doubt(self._memory.agreed_s.get(name, self._began_s or 0), flag_of(name))
            )
            self._voice.has_news = True
        if is_certain:  # a weak beam may only be aimed badly
            self._voice.alert(f"sensor-{name}", _complaint(name, share), _ALERT_LASTS_S)


def _complaint(name: str, share: float) -> str:
    sensor = "The beam sensor" if name == "beam" else f"The {name} cell"
    if share < 0.05:
        return f"{sensor} is dead: it reads nothing in daylight. Its samples are flagged. Check its wiring."
    causes = "Look for shade or dirt on it, and check" if share < 1 else "Check"
    return (
        f"{sensor} reads {share:.0%} of what the other sensors imply. Its samples are flagged. "
        f"{causes} its load and sensors.{name}.w_per_m2_per_mv."
    )
