"""`simulation.json`: the truth where a simulation ended, so that another can go on from there."""

from typing import Literal

import msgspec

from tracker.sim.scenario import Scenario
from tracker.store.small_file import SmallFile


class Ending(msgspec.Struct):
    """`turned_deg` has, for each axis, how far its motor and its shaft stand from where the scenario began
    them.
    """

    version: Literal[1]
    time_s: float = 0.0
    turned_deg: list[tuple[float, float]] = []
    truth: Scenario = Scenario()  # less its faults


FILE = SmallFile("simulation.json", lambda: Ending(1))
