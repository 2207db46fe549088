"""Names a beam sensor that is lit where no sun can be: it is stuck, or light leaks into its tube."""

from tracker.alignment.memory import Voice
from tracker.alignment.scan import DARK_W_PER_M2
from tracker.sky.sun import SECONDS_PER_DEGREE

_ALERT = "false-light"


class FalseLight:
    """The true sun leaves a tube that stands still, so light that outlasts its passage is false."""

    def __init__(self, voice: Voice, half_angle_deg: float) -> None:
        self._voice = voice
        self._passage_s = 3 * half_angle_deg * SECONDS_PER_DEGREE  # the view's width, and half as much again
        self._beam = 0.0
        self._stray_since_s: float | None = None
        self._edgeless_since_s: float | None = None

    @property
    def is_on(self) -> bool:
        return _ALERT in self._voice.memory.alerts

    def add(self, beam: float) -> None:
        """For every reading. Only darkness shows that the sensor works again."""
        self._beam = beam
        if beam < DARK_W_PER_M2:
            self.forget()
            self._voice.alert(_ALERT, None)

    def note_stray(self, time_s: float, is_stray: bool) -> None:
        """Whether the tube is lit although it is not aimed at the sun."""
        self._stray_since_s = (self._stray_since_s or time_s) if is_stray else None
        self._judge(time_s, self._stray_since_s)

    def note_edgeless(self, time_s: float) -> None:
        """A scan found no edge on either axis. Motors with no power look the same, until the sun leaves."""
        self._edgeless_since_s = self._edgeless_since_s or time_s
        self._judge(time_s, self._edgeless_since_s)

    def forget(self) -> None:
        self._stray_since_s = self._edgeless_since_s = None

    def _judge(self, time_s: float, since_s: float | None) -> None:
        if since_s is not None and time_s - since_s > self._passage_s:
            self._voice.alert(
                _ALERT,
                f"The beam sensor reads {self._beam:.0f} W/m² wherever the tube points. Its samples are "
                "flagged, and the mount follows the sun without it. Check its wiring and its tube.",
            )
