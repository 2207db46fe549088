"""What the controller must not forget when it restarts, as `watch.json` keeps it. Each part has one owner."""

from typing import Literal

from msgspec import Struct, field

from tracker.acquisition.steering import Steering
from tracker.mount.outbox import StandingAlert
from tracker.mount.position_bound import Position

_BOUND_STEP_DEG, _DARK_STEP_S, _TIMER_STEP_S = 4.0, 60.0, 1800.0


class Memory(Struct):
    version: Literal[2] = 2
    steering: Steering = field(default_factory=Steering)  # the supervisor's
    position: Position = field(default_factory=Position)
    alerts: dict[str, StandingAlert] = {}  # the outbox's
    sun_time_s: float = 0.0  # what the sun has added to an unconfirmed system clock

    def outline(self) -> tuple[object, ...]:
        """It is saved when this changes. Running totals are rounded, or the card would be written all day."""
        s, (hour, declination) = self.steering, self.position.bounds
        return (
            *(s.state, s.is_proven, s.back_offs, s.failed_scans, s.has_false_light, len(s.shade) // 8),
            min(s.darkness.in_sunshine_s, _TIMER_STEP_S) // _DARK_STEP_S,
            *(s.daylight_s // _TIMER_STEP_S, s.held_s // _TIMER_STEP_S, s.missed_s // _TIMER_STEP_S),
            *(self.position.trust, self.sun_time_s),
            *[(key, (alert.remaining_s or 0) // _TIMER_STEP_S) for key, alert in self.alerts.items()],
            *[
                (
                    b.least_deg // _BOUND_STEP_DEG * (b.least_deg < -1),
                    b.most_deg // _BOUND_STEP_DEG,
                    b.side,
                    b.switch_fails,
                    b.slack_deg,
                )
                for b in (hour, declination)
            ],
        )
