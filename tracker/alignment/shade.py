"""Learns where not to search: places where the beam goes out, and comes back as it was. It flags nothing.

A place is a whole degree of the sun's hour angle and declination. Sunshine on the cells meanwhile makes one
spell count double. Otherwise it could be a cloud, and counts only if its edge falls where an earlier one did.
"""

from dataclasses import dataclass

from tracker.alignment.memory import Voice

SEEN_ONCE, SURE = 2, 3
_MOST_SURE, _WITNESSED_SHARE, _KEPT_FOR_S = 6, 0.6, 86400.0

Place = tuple[int, int]  # declination, hour angle


@dataclass
class Spell:
    began_s: float
    first: Place
    last_hour: int
    has_clean_start: bool
    starts_as_before: bool
    looks: int = 0
    sunny_looks: int = 0


class ShadeMap:
    def __init__(self, voice: Voice) -> None:
        self._voice, self._map = voice, voice.memory.shade
        self._spells: list[Spell] = []
        self._place: Place | None = None
        self._is_all_bright = False
        self._bright_s = self._clear_s = 0.0
        self._just_erased = 0  # how many places, on end

    def sureness(self, place: Place) -> int:
        """The sun's path moves a little each day, so the neighbours count."""
        if not self._map:
            return 0
        rows = filter(None, (self._map.get(place[0] + by) for by in range(-2, 3)))
        return max((row.get(place[1] + by, 0) for row in rows for by in (-1, 0, 1)), default=0)

    def add_darkness(self, time_s: float, place: Place, is_sunny: bool | None) -> None:
        self._enter(place)
        self._is_all_bright = False
        if not self._spells or not 0 <= place[1] - self._spells[-1].last_hour <= 15:
            is_known = self.sureness(place) > 0 and self._just_erased <= 1
            is_clean = time_s - self._clear_s < 240
            spell = Spell(max(self._bright_s, time_s - 70), place, place[1], is_clean, is_clean and is_known)
            self._spells = [*(s for s in self._spells if time_s - s.began_s < _KEPT_FOR_S), spell]
        spell = self._spells[-1]
        spell.last_hour = place[1]
        spell.looks += is_sunny is not None
        spell.sunny_looks += bool(is_sunny)

    def add_beam(self, time_s: float, place: Place, is_clear: bool) -> None:
        self._enter(place)
        self._clear_s, self._bright_s = time_s if is_clear else self._clear_s, time_s
        for spell in self._spells:
            if time_s - spell.began_s < _KEPT_FOR_S:
                self._learn(spell, 0 <= place[1] - spell.last_hour <= 3)
        self._spells = []

    def forget_spells(self) -> None:
        """The tube was off the sun."""
        self._spells = []

    def _learn(self, spell: Spell, has_just_ended: bool) -> None:
        declination, first = spell.first
        is_witnessed = spell.sunny_looks >= max(2, _WITNESSED_SHARE * spell.looks)
        ends_as_before = has_just_ended and self.sureness((declination, spell.last_hour)) > self.sureness(
            (declination, spell.last_hour + 4)
        )
        is_repeat = spell.starts_as_before if spell.has_clean_start else ends_as_before
        if not (is_witnessed or spell.has_clean_start or (has_just_ended and spell.last_hour - first > 3)):
            return
        hours = range(first, spell.last_hour + 1)
        before = [self.sureness((declination, hour)) for hour in hours]
        row = self._map.setdefault(declination, {})
        for hour, sureness in zip(hours, before, strict=True):
            learnt = sureness + 2 if is_witnessed else sureness + 1 if is_repeat else max(1, row.get(hour, 0))
            row[hour] = min(learnt, _MOST_SURE)
        self._voice.has_news |= is_witnessed or is_repeat

    def _enter(self, place: Place) -> None:
        """A place that the sun has crossed in full view has no shade."""
        if place == self._place:
            return
        if self._place and self._is_all_bright:
            declination, hour = self._place
            rows = filter(None, (self._map.get(declination + by) for by in range(-2, 3)))
            self._just_erased = self._just_erased + 1 if sum(row.pop(hour, 0) for row in rows) else 0
        self._place, self._is_all_bright = place, True
