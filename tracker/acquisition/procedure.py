"""A procedure is a generator. It yields where the tube should go, and is sent a Look each second."""

from collections.abc import Generator
from typing import NamedTuple, TypeAlias, TypeVar

from tracker.acquisition.reference_cells import Sky
from tracker.mount.geometry import Angles
from tracker.mount.messages import Fixed

T = TypeVar("T")


class Look(NamedTuple):
    """One reading, set beside the predicted sun."""

    time_s: float
    angles: Angles
    motors: Angles
    goal: Angles
    beam: float
    sky: Sky
    has_arrived: bool  # at the procedure's aim, or as near as the limits allow
    is_flipped: bool = False

    @property
    def offset(self) -> Angles:
        return Angles(self.angles[0] - self.goal[0], self.angles[1] - self.goal[1])


Aim: TypeAlias = Angles | Fixed  # an offset from the predicted sun, or a place that does not move with it
Procedure: TypeAlias = Generator[Aim, Look, T]


class ProcedureError(Exception):
    """The message says what spoilt it."""


def go_to(aim: Aim) -> Procedure[Look]:
    look = yield aim
    while not look.has_arrived:
        look = yield aim
    return look


def stay_at(aim: Aim) -> Procedure[None]:
    """Until the supervisor ends it."""
    while True:
        yield aim
