"""Turns a reading, taken while no procedure runs, into the event that it calls for, if any."""

from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

from tracker.acquisition.monitor import BeamMonitor
from tracker.acquisition.procedure import Look
from tracker.acquisition.schedule import Day, Schedule, has_room
from tracker.acquisition.states import Event, State
from tracker.acquisition.steering import Steering
from tracker.config.settings import AxisSettings
from tracker.mount.geometry import on_sky_deg
from tracker.pointing.learner import Learner
from tracker.pointing.optics import Optics
from tracker.pointing.sun_time import TimeTrust

# A dark tube means more, and sooner, where the aim has never been proven.
_DARK_S, _DARK_UNPROVEN_S, _UNEXPLAINED_S, _UNEXPLAINED_UNALIGNED_S = 600.0, 120.0, 7200.0, 600.0
_STEADY_S, _STEADY_UNPROVEN_S, _WEAK_S, _CLEAR_S = 110.0, 35.0, 180.0, 600.0
_UNSTEADY_WILL_DO_S = 900.0  # of light since the last try: a tube at the edge of its view is never steady
_SCANNABLE_W_PER_M2, _DAYLIGHT_W_PER_M2, _NIGHT_W_PER_M2 = 150.0, 120.0, 10.0
_CONFIRMED_AFTER_S, _VERIFIED_FOR_S, _ASKED_AGAIN_S = 900.0, 1800.0, 290.0
_DIM_SUN_ABOVE = 0.55


class Place(Enum):
    """Where the tube is."""

    ON = auto()  # the predicted sun, by day
    NEAR = auto()
    AWAY = auto()  # so that no sun in its predicted place could light it


def place_of(look: Look, optics: Optics) -> Place:
    off_deg = on_sky_deg(look.offset, look.goal.declination_deg)
    if look.sky.elevation_deg < 0 or off_deg > optics.dark_deg + 0.2:
        return Place.AWAY
    return Place.ON if off_deg < max(optics.full_deg - 0.2, 0.5) else Place.NEAR


class Scene(NamedTuple):
    look: Look
    place: Place
    gap_s: float
    is_high: bool  # enough to scan or search by
    is_shaded: bool
    day: Day
    axes: Sequence[AxisSettings]


class Classifier:
    def __init__(
        self, steering: Steering, monitor: BeamMonitor, learner: Learner, schedule: Schedule, has_cells: bool
    ) -> None:
        self._steering, self._monitor, self._learner, self._schedule = steering, monitor, learner, schedule
        self._has_cells = has_cells
        self._lit_s = self._unasked_s = self._since_nod_s = 0.0
        self._last_beam = 1e12

    def lit_w_per_m2(self, look: Look) -> float:
        """What counts as having found the sun."""
        is_time_unknown = self._learner.clock.trust is TimeTrust.UNKNOWN
        return 80.0 if is_time_unknown else max(40.0, 0.12 * look.sky.clear_beam_w_per_m2)

    def note_scan(self, is_wanted_at_once: bool) -> None:
        self._lit_s = _UNSTEADY_WILL_DO_S * is_wanted_at_once

    def classify(self, scene: Scene) -> Event | None:
        look, is_lit = scene.look, scene.look.beam > self.lit_w_per_m2(scene.look)
        darkest = self._last_beam
        self._last_beam = look.beam if scene.place is Place.ON or is_lit else min(darkest, look.beam)
        if scene.place is Place.ON and self._monitor.is_lit(look):
            return self._of_a_lit_tube(scene)
        if not is_lit:
            return None if scene.is_shaded else self._of_a_dark_tube(scene)
        if scene.place is Place.NEAR:
            self._last_beam = min(darkest, look.beam)
        # Light tells a direction only as it arrives, and by day: the sensor may be stuck, or the tube leak.
        is_night = self._has_cells and look.sky.brightest_w_per_m2 < _NIGHT_W_PER_M2 and not scene.is_high
        is_wanted = not self._steering.is_proven or self._learner.clock.is_open
        has_arrived = scene.place is Place.AWAY and darkest < 0.6 * look.beam
        return Event.STRAY_LIGHT if has_arrived and is_wanted and not is_night else None

    def _of_a_lit_tube(self, scene: Scene) -> Event | None:
        steering, monitor, look = self._steering, self._monitor, scene.look
        if steering.state in (State.SUSPECT, State.SEARCHING, State.LOST, State.DRIFT_SEARCH):
            return Event.BEAM_RETURNED
        self._lit_s += scene.gap_s
        self._unasked_s += scene.gap_s
        if not scene.is_high or steering.wait_s > 0:
            return None
        if not has_room(look.goal, self._learner.optics, scene.axes):
            is_full = monitor.beam.for_s > _CLEAR_S and not monitor.weak_s
            return Event.NO_ROOM if is_full and not scene.day.has_room.any() else None
        is_strong = look.beam > min(_SCANNABLE_W_PER_M2, 0.4 * look.sky.clear_beam_w_per_m2)
        if steering.state in (State.LOCKED, State.DIAGNOSING):
            return Event.SCAN_DUE if monitor.weak_s > _WEAK_S or (is_strong and self._is_due(scene)) else None
        return Event.STEADY_BEAM if (is_strong or look.sky.is_sunny) and self._may_verify(look) else None

    def _may_verify(self, look: Look) -> bool:
        steady_s = _STEADY_S if self._steering.is_proven else _STEADY_UNPROVEN_S
        scans = self._learner.alignment.scans
        is_fresh = self._steering.is_proven and scans and 0 < look.time_s - scans[-1].time_s < _VERIFIED_FOR_S
        if is_fresh and scans[-1].is_flipped == look.is_flipped and not self._learner.clock.is_open:
            return self._monitor.weak_s > _WEAK_S
        return self._monitor.beam.for_s > steady_s or self._lit_s >= _UNSTEADY_WILL_DO_S

    def _is_due(self, scene: Scene) -> bool:
        time_s, scans = scene.look.time_s, self._learner.alignment.scans
        if self._monitor.beam.for_s <= _STEADY_S and self._monitor.cells.for_s <= _CLEAR_S:
            return False
        if self._learner.clock.is_open:
            return True
        # Hypotheses differ more as the sun moves on.
        if (
            self._steering.surprises
            and scans
            and time_s - scans[-1].time_s > _CONFIRMED_AFTER_S * self._steering.surprises**2
        ):
            return True
        if self._unasked_s < _ASKED_AGAIN_S:
            return False
        self._unasked_s = 0.0
        return self._schedule.is_due(time_s, scene.day)

    def _of_a_dark_tube(self, scene: Scene) -> Event | None:
        steering, darkness, look = self._steering, self._monitor.darkness, scene.look
        # A mount that was only just set down explains a dark tube as well, so the two are tried in turn.
        blames_the_clock = self._learner.alignment.scans or not scene.is_high or steering.back_offs % 2
        if self._learner.clock.trust is TimeTrust.UNKNOWN and blames_the_clock:
            return Event.DARK_AT_UNKNOWN_TIME if self._is_daylight(look) and steering.wait_s <= 0 else None
        if not scene.is_high:
            return None
        if scene.place is not Place.ON:
            return self._of_a_tube_aside(scene)
        is_out = look.sky.is_sunny or self._monitor.sunshine(look) > 0
        if is_out and darkness.in_sunshine_s >= (_DARK_S if steering.is_proven else _DARK_UNPROVEN_S):
            searches = steering.state in (State.UNALIGNED, State.LOST)
            return None if searches and steering.wait_s > 0 else Event.DARK
        enough_s = _UNEXPLAINED_S if self._learner.alignment.scans else _UNEXPLAINED_UNALIGNED_S
        return Event.DARK_UNEXPLAINED if darkness.unexplained_s >= enough_s and steering.wait_s <= 0 else None

    def _of_a_tube_aside(self, scene: Scene) -> Event | None:
        """It nods each time that the sun has moved on by most of the view, and on ever fewer days."""
        nights, self._since_nod_s = self._steering.nights_lost, self._since_nod_s + scene.gap_s
        is_its_day = nights < 2 or (
            self._steering.state is State.DRIFT_SEARCH and (nights // 2).bit_count() == 1
        )
        is_bright = (scene.look.sky.clear_sky_index or 1) > _DIM_SUN_ABOVE
        if not (is_its_day and is_bright and self._since_nod_s > 120 * self._learner.optics.radius_deg):
            return None
        self._since_nod_s = 0.0
        return Event.SUN_MAY_PASS

    def _is_daylight(self, look: Look) -> bool:
        """With no cells, it may be at any time."""
        is_bright = look.sky.brightest_w_per_m2 > _DAYLIGHT_W_PER_M2
        return not self._has_cells or (is_bright and self._monitor.light.for_s > _STEADY_S)
