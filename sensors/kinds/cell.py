"""A silicon cell across a load, under flat glass."""

from sensors.kinds.photodiode import Coefficient, Photodiode


class Cell(Photodiode, frozen=True, kw_only=True):
    temperature_coefficient_per_c: Coefficient = 0.0005

    under_glass = True


KIND = Cell
