"""What the controller has for the station: corrections, jobs, notes and alerts."""

from msgspec import Struct

from tracker.mount.messages import Notice, Output


class StandingAlert(Struct):
    """It is kept across a restart, so that it is neither dropped nor told twice."""

    message: str
    since_s: float
    remaining_s: float | None = None  # with none, it lasts until its cause ends


class Outbox:
    """Steering only writes here. No decision reads an alert back."""

    def __init__(self, alerts: dict[str, StandingAlert], time_s: float) -> None:
        self._alerts, self._time_s = alerts, time_s
        self._monotonic_s: float | None = None
        self.outputs: list[Output] = []
        self.send = self.outputs.append

    def alert(self, key: str, message: str | None, for_s: float | None = None) -> None:
        """With no message, it ends the alert. One that is on takes the new words."""
        standing = self._alerts.get(key)
        if message != (standing and standing.message):
            self.send(Notice(key, message))
        if message is None:
            self._alerts.pop(key, None)
        else:
            self._alerts[key] = StandingAlert(message, standing.since_s if standing else self._time_s, for_s)

    def note(self, message: str) -> None:
        self.send(Notice(None, message))

    def tick(self, time_s: float, monotonic_s: float) -> None:
        gap_s = 0.0 if self._monotonic_s is None else monotonic_s - self._monotonic_s
        self._time_s, self._monotonic_s = time_s, monotonic_s
        for key, standing in list(self._alerts.items()):
            if standing.remaining_s is not None:
                standing.remaining_s -= gap_s
                if standing.remaining_s <= 0:
                    self.alert(key, None)
