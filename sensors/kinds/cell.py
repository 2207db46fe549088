"""A silicon cell across a load, under flat glass."""

from sensors.kinds.photodiode import Photodiode


class Cell(Photodiode, frozen=True, kw_only=True):
    under_glass = True


KIND = Cell
