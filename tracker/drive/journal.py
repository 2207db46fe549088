"""Keeps an axis from running further than a power cut may lose."""

from typing import Protocol

from tracker.config.settings import AxisSettings

PROMISED_DEG = 0.098  # a power cut costs under 0.1°
_FLUSH_TAKES_S = 0.3  # on a slow card
_SLOWEST_FLUSH_S = 1.0  # that a fast slew runs through


class Journal(Protocol):
    """One axis's place in the position file. What is saved outlives a kill; what is flushed, a power cut."""

    def save(self, shaft: int, play: int, phase: int) -> None: ...

    def save_slack(self, slack_deg: float) -> None:
        """How far the axis may run from its flushed count, or 0 if no further than is promised."""

    def request_flush(self) -> int:
        """Returns a ticket."""

    def has_flushed(self, ticket: int) -> bool: ...


class UnflushedTravel:
    """The axis adds to `steps`, and must be able to stop within `room()`.

    A slew that is too fast for the promise first puts on disk that the count may be further out.
    """

    def __init__(self, journal: Journal, settings: AxisSettings) -> None:
        self._journal, self._settings = journal, settings
        self._promised = max(1, int(PROMISED_DEG * settings.steps_per_degree))
        self.steps = self._flushed_at = 0
        self._slack = self._flushed_slack = self._flush_after = self._promised
        self._asked: tuple[int, int, int] | None = None  # the ticket, and the steps and the slack by then

    def plan(self, steps_per_s: float, steps: int) -> None:
        """For a move of this speed and length."""
        acceleration = self._settings.acceleration_steps_per_s2
        braking = steps_per_s**2 / (2 * acceleration) if acceleration else 0.0
        ahead = braking + _FLUSH_TAKES_S * steps_per_s
        self._flush_after = max(1, self._promised // 2, int(self._promised - ahead))
        slack = self._promised + int(braking + _SLOWEST_FLUSH_S * steps_per_s)
        if min(ahead, steps) > self._promised and slack > self._slack:
            self._slack = slack
            self._journal.save_slack(slack / self._settings.steps_per_degree)
            self.flush()

    def room(self) -> int:
        """In steps. It asks for a flush when one is due."""
        if self._asked is None and self.steps - self._flushed_at >= self._flush_after:
            self.flush()
        if self._asked and self._journal.has_flushed(self._asked[0]):
            (_, self._flushed_at, self._flushed_slack), self._asked = self._asked, None
        return min(self._slack, self._flushed_slack) - (self.steps - self._flushed_at)

    @property
    def is_owed_a_flush(self) -> bool:
        return self._asked is None and self.steps > self._flushed_at

    def flush(self) -> None:
        self._asked = (self._journal.request_flush(), self.steps, self._slack)

    def rest(self) -> None:
        if self._slack > self._promised:
            self._slack = self._flushed_slack = self._promised
            self._journal.save_slack(0.0)
            self.flush()
