"""How wrong an axis's count may be, and whether that has to be allowed for.

A jam loses whatever the axis was told to do between two moments. So the error is bounded by how far the count
has fallen, and risen, since the shaft was last known to be where the count says.
"""

from enum import StrEnum

from msgspec import Struct, field


class PositionBound(Struct):
    """The shaft stands between `least_deg` and `most_deg` from its count."""

    least_deg: float = 0.0
    most_deg: float = 0.0
    jam_from_deg: tuple[float, float] | None = None  # the counts between which a jam may have begun
    side: int = 0  # of the home switch: 1 above, -1 below, 0 unknown
    switch_fails: bool = False
    has_trusted_switch: bool = False  # over the count, since the last fix
    slack_deg: float = 0.0  # what a power cut in a fast slew may have lost, either way

    def fix(self, count_deg: float) -> None:
        self.least_deg = self.most_deg = 0.0
        self.jam_from_deg, self.has_trusted_switch = (count_deg, count_deg), False

    def note(self, count_deg: float, may_jam: bool) -> None:
        """Once trouble has shown, the jam that caused it has begun, and no new one is allowed for."""
        low_deg, high_deg = self.jam_from_deg or (count_deg, count_deg)
        if may_jam or self.jam_from_deg is None:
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


class PositionTrust(StrEnum):
    TRUSTED = "trusted"  # the whole travel is used
    UNVERIFIED = "unverified"  # only the travel that is safe within the bounds
    MISWIRED = "miswired"  # none: a switch has closed that its own axis cannot have reached


class PositionEvent(StrEnum):
    SUN_LOST = "sun-lost"
    SUN_SEEN = "sun-seen"
    SWITCH_FAILED = "switch-failed"
    SWITCH_FOUND = "switch-found"
    SWITCH_IMPOSSIBLE = "switch-impossible"
    OWNER_VOUCHED = "owner-vouched"


_T, _E = PositionTrust, PositionEvent
TRANSITIONS = {
    (_T.TRUSTED, _E.SUN_LOST): _T.UNVERIFIED,
    (_T.TRUSTED, _E.SWITCH_FAILED): _T.UNVERIFIED,
    (_T.TRUSTED, _E.SWITCH_IMPOSSIBLE): _T.MISWIRED,
    (_T.UNVERIFIED, _E.SUN_SEEN): _T.TRUSTED,
    (_T.UNVERIFIED, _E.SWITCH_FOUND): _T.TRUSTED,
    (_T.UNVERIFIED, _E.OWNER_VOUCHED): _T.TRUSTED,
    (_T.UNVERIFIED, _E.SWITCH_IMPOSSIBLE): _T.MISWIRED,
    (_T.MISWIRED, _E.OWNER_VOUCHED): _T.TRUSTED,
}


class Position(Struct):
    """The machine for trust in the position."""

    trust: PositionTrust = PositionTrust.TRUSTED
    bounds: tuple[PositionBound, PositionBound] = field(
        default_factory=lambda: (PositionBound(), PositionBound())
    )

    @property
    def is_trusted(self) -> bool:
        return self.trust is PositionTrust.TRUSTED

    def handle(self, event: PositionEvent) -> None:
        self.trust = TRANSITIONS.get((self.trust, event), self.trust)
