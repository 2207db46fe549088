"""Keeps score of a simulation, in constant memory, and writes its trace."""

from collections import Counter
from typing import TextIO

from tracker.sim.simulation import Truth
from tracker.sky.times import iso_utc

JUDGED_ABOVE_DEG = 10.0
_BIN_DEG = 1e-5


class Scorecard:
    """Judges the pointing whenever the station says that it is tracking, with the sun above 10°."""

    def __init__(self, traces: list[TextIO]) -> None:
        self._traces = traces
        self._errors: Counter[int] = Counter()
        self._last_stamp = ""
        self.last: Truth | None = None
        self.states_in_sunshine: Counter[str] = Counter()
        for trace in (trace for trace in traces if not trace.seekable() or not trace.tell()):
            trace.write(
                "time,state,hour_axis_deg,declination_axis_deg,pointing_error_deg,sun_elevation_deg\n"
            )

    def add(self, truth: Truth) -> None:
        self.last = truth
        if truth.sun_elevation_deg > JUDGED_ABOVE_DEG:
            self.states_in_sunshine[truth.state] += 1
            if truth.state == "tracking":
                self._errors[round(truth.pointing_error_deg / _BIN_DEG)] += 1
        if self._traces and (stamp := iso_utc(truth.time_s)) != self._last_stamp:
            self._last_stamp = stamp
            row = "{},{},{:.5f},{:.5f},{:.5f},{:.3f}\n".format(stamp, *truth[1:]).replace("nan", "")
            for trace in self._traces:
                trace.write(row)

    def percentile_deg(self, percent: float) -> float | None:
        remaining = self._errors.total() * percent / 100
        for error, count in sorted(self._errors.items()):
            remaining -= count
            if remaining <= 0:
                return round(error * _BIN_DEG, 5)
        return None
