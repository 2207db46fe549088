"""Where not to search: places in which the tube was dark in sunshine, and then proved to be well aimed.

It flags nothing; that is the audit's job. A place is a whole degree of the sun's declination and hour angle.
"""

Place = tuple[int, int]
_DECLINATIONS, _HOURS = range(-2, 3), range(-1, 2)  # the sun's path moves a little each day


class ShadeMap:
    def __init__(self, places: set[Place]) -> None:
        self._places = places
        self._unexplained: set[Place] = set()

    def covers(self, place: Place) -> bool:
        near = ((place[0] + north, place[1] + west) for north in _DECLINATIONS for west in _HOURS)
        return bool(self._places) and not self._places.isdisjoint(near)

    def note_dark(self, place: Place) -> None:
        self._unexplained.add(place)

    def note_lit(self, place: Place) -> None:
        if self._places:
            self._places.difference_update((place[0] + north, place[1]) for north in _DECLINATIONS)

    def explain(self, was_well_aimed: bool) -> None:
        """The darkness since the last call was shade, or else it was the aim."""
        if was_well_aimed:
            self._places |= self._unexplained
        self._unexplained.clear()
