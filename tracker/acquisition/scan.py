"""The path of a scan: across the view on each axis, over each edge both ways. The fit judges what it saw."""

from collections.abc import Callable

import numpy as np

from tracker.acquisition.procedure import Look, Procedure, ProcedureError
from tracker.acquisition.scan_fit import Trace
from tracker.config.settings import AxisSettings
from tracker.mount.geometry import Angles
from tracker.mount.messages import Fixed
from tracker.mount.moves import SCAN_DEG_PER_S
from tracker.pointing.optics import Optics

# As shares of the brightest reading: past the edge, on it, and back over it.
_DARK, _ON_THE_EDGE, _LIT = 0.3, 0.8, 0.6
_ENOUGH_EDGE_DEG = 1.1  # of a wide edge, once the view is known: going further would only cost beam
_UNKNOWN_PLAY_DEG = 2.0
_SHORTEST_PAUSE_S, _LONGEST_PAUSE_S = 4.0, 12.0


class NoEdgeError(ProcedureError):
    """`axis_index` is that of the one axis which did not change the beam, or None if neither did."""

    def __init__(self, axis_index: int | None) -> None:
        super().__init__("the beam did not change when the tube was turned aside")
        self.axis_index = axis_index


def turning_deg(optics: Optics) -> float:
    """How far from the sun a centred scan goes."""
    return min(optics.radius_deg + 0.4, optics.full_deg + _ENOUGH_EDGE_DEG)


def reach_deg(optics: Optics) -> float:
    """How far it goes at most, from wherever in the view it starts."""
    return 2 * optics.dark_deg + _UNKNOWN_PLAY_DEG


def seconds_a_degree(axes: tuple[AxisSettings, ...], hour_shrink: float) -> float:
    """Of sky, on one axis and then on the other."""
    hour_s, declination_s = (1 / min(axis.max_speed_deg_per_s, SCAN_DEG_PER_S) for axis in axes)
    return hour_s / hour_shrink + declination_s


class Scan:
    """`unsure_deg` is how far the sun may be from its prediction."""

    def __init__(self, optics: Optics, shrinks: tuple[float, float], unsure_deg: float) -> None:
        self._optics, self._shrinks, self._unsure_deg = optics, shrinks, unsure_deg
        self._looks: list[Look] = []
        self._level = self._peak = 0.0

    def run(self) -> Procedure[Trace]:
        """The declination axis goes first: it is usually the quicker, and centres the other's chord."""
        self._note((yield Angles(0.0, 0.0)))
        middle_deg = yield from self._sweep(1, 0.0)
        hour_from = len(self._looks)
        has_edges = (yield from self._sweep(0, middle_deg or 0.0)) is not None
        if middle_deg is None or not has_edges:
            raise NoEdgeError(1 if has_edges else None if middle_deg is None else 0)
        return self._trace(self._looks[hour_from].time_s)

    def _sweep(self, axis: int, other_deg: float) -> Procedure[float | None]:
        """Returns about where the middle is, or None if an edge was not found."""
        reach = reach_deg(self._optics) / self._shrinks[axis]

        def aim(offset_deg: float) -> Angles:
            return Angles(other_deg, offset_deg) if axis else Angles(offset_deg, other_deg)

        if axis and (yield from self._go(aim(reach), lambda look: look.beam < _ON_THE_EDGE * self._peak)):
            yield from self._pause()
        has_edges = yield from self._go(aim(reach), lambda look: self._is_past_the_edge(look, axis, 1))
        high_deg = self._looks[-1].offset[axis]
        if has_edges and not (yield from self._go(aim(-reach), lambda _: self._level > _LIT * self._peak)):
            raise ProcedureError("the beam did not come back")
        has_edges = has_edges and (
            yield from self._go(aim(-reach), lambda look: self._is_past_the_edge(look, axis, -1))
        )
        middle_deg = (high_deg + self._looks[-1].offset[axis]) / 2 if has_edges else 0.0
        yield from self._go(aim(middle_deg), lambda _: False)
        return middle_deg if has_edges else None

    def _go(self, aim: Angles, is_done: Callable[[Look], bool]) -> Procedure[bool]:
        """Returns False if it arrived first."""
        while True:
            self._note(look := (yield aim))
            if is_done(look) or look.has_arrived:
                return is_done(look)

    def _pause(self) -> Procedure[None]:
        """On an edge, the signal runs on only for its lag. That tells lag from backlash."""
        first = self._looks[-1]
        pause_s = min(max(2 * self._optics.lag_s, _SHORTEST_PAUSE_S), _LONGEST_PAUSE_S)
        while self._looks[-1].time_s - first.time_s < pause_s:
            self._note((yield Fixed()))

    def _is_past_the_edge(self, look: Look, axis: int, way: int) -> bool:
        """Darkness short of where the edge can be is a cloud."""
        optics, out_deg = self._optics, way * look.offset[axis] * self._shrinks[axis]
        if self._level < _DARK * self._peak:
            return out_deg > optics.full_deg - self._unsure_deg
        return self._level < _ON_THE_EDGE * self._peak and out_deg > turning_deg(optics) + self._unsure_deg

    def _note(self, look: Look) -> None:
        self._looks.append(look)
        self._level = sorted(recent.beam for recent in self._looks[-3:])[
            min(len(self._looks), 3) // 2
        ]  # one spike changes nothing
        self._peak = max(self._peak, self._level)

    def _trace(self, hour_from_s: float) -> Trace:
        """On a grid of whole seconds, with NaN for the beam where a reading was missed."""
        table = np.array([(look.time_s, *look.motors, *look.goal, look.beam) for look in self._looks]).T
        seconds = np.round(table[0] - table[0, 0]).astype(int)
        grid = np.arange(seconds[-1] + 1)
        columns = np.array([np.interp(grid, seconds, column) for column in table[:5]])
        beam = np.full(len(grid), np.nan)
        beam[seconds] = table[5]
        return Trace(columns[0], beam, columns[1:3], columns[3:5], columns[0] >= hour_from_s, self._shrinks)
