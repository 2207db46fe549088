"""How wrong an axis's count may be.

A jam loses whatever the axis was told to do between two moments. So the error is bounded by how far the count
has fallen, and risen, since the shaft was last known to be where the count says.
"""

from msgspec import Struct


class Reckoning(Struct):
    """The shaft stands between `least_deg` and `most_deg` from its count."""

    least_deg: float = 0.0
    most_deg: float = 0.0
    jam_from_deg: tuple[float, float] | None = None  # the counts between which a jam may have begun
    side: int = 0  # of the home switch: 1 above, -1 below, 0 unknown
    switch_fails: bool = False
    has_trusted_switch: bool = False  # over the count, since the last fix

    def fix(self, count_deg: float) -> None:
        self.least_deg = self.most_deg = 0.0
        self.jam_from_deg, self.has_trusted_switch = (count_deg, count_deg), False

    def note(self, count_deg: float, is_open: bool) -> None:
        """Once trouble has shown, the jam that caused it has begun, and the case is no longer open."""
        low_deg, high_deg = self.jam_from_deg or (count_deg, count_deg)
        if is_open or self.jam_from_deg is None:
            low_deg, high_deg = self.jam_from_deg = (min(low_deg, count_deg), max(high_deg, count_deg))
        self.least_deg = min(self.least_deg, low_deg - count_deg)
        self.most_deg = max(self.most_deg, high_deg - count_deg)

    def recount(self, count_deg: float, by_deg: float) -> None:
        """The count was changed on a guess, so the shaft may be wherever it might have been before."""
        self.least_deg, self.most_deg = self.least_deg - by_deg, self.most_deg - by_deg
        self.jam_from_deg = (count_deg + by_deg, count_deg + by_deg)

    def safe_counts_deg(self, limits_deg: tuple[float, float]) -> tuple[float, float]:
        """Down to the first, and up to the second. They cross when there is no room at all."""
        return limits_deg[0] - self.least_deg, limits_deg[1] - self.most_deg
