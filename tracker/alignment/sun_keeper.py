"""Keeps the tube on the sun unattended: starts searches and scans, and acts on how they end."""

from collections.abc import Sequence
from math import hypot

from tracker.alignment.fit import Sighting
from tracker.alignment.learnt import Alignment
from tracker.alignment.scan import Chord, Look, Procedure, SpoiltError, scan
from tracker.alignment.search import search, search_path
from tracker.alignment.sighting import SCAN_SIGMA_DEG, has_room, sighting_of
from tracker.alignment.slips import SlipJudge
from tracker.alignment.watch import (
    LOWEST_SUN_DEG,
    SCANNABLE_W_PER_M2,
    SUN_IS_OUT_ABOVE,
    BeamWatch,
    scan_is_due,
)
from tracker.alignment.witness import clear_beam_w_per_m2, sunniness
from tracker.config.settings import AXIS_NAMES, AxisSettings, Config
from tracker.mount.day_plan import Planner
from tracker.mount.moves import Doubt, Event, Notice, Reading, tolerance_deg
from tracker.mount.pointing import Angles
from tracker.sky.sun import aim_point

_CENTRE = Angles(0.0, 0.0)
_KNOWS_THE_WAY_DEG = 0.3
_FIRST_PAUSE_S, _LONGEST_SCAN_PAUSE_S, _LONGEST_SEARCH_PAUSE_S = 900.0, 2 * 3600.0, 24 * 3600.0
_LONGEST_PROCEDURE_S = 3 * 3600
_SUN_MAY_BE_OUT_ABOVE = 0.4  # when a person asks, and the cells may not be calibrated yet
_LOST = (
    "The tube is off the sun: the cells see sunshine, and the beam sensor none. Beam samples are flagged, "
    "and the station searches at intervals. If this lasts, look for a blocked tube, a jam or a broken wire."
)


class SunKeeper:
    """`offset` is where the tube should be, from the predicted sun, or None when no procedure runs."""

    def __init__(self, config: Config, alignment: Alignment, events: list[Event]) -> None:
        self._config, self._alignment, self._events = config, alignment, events
        self._half_angle_deg = config.half_angle_deg
        self._watch, self._judge = BeamWatch(), SlipJudge(alignment, events)
        self._procedure: Procedure[None] | None = None
        self.offset: Angles | None = None
        self.is_lost = self.is_requested = False
        self.activity, self.outcome = "", ""
        self._lead: list[Angles] = []
        self._began_s = self._scan_after_s = self._search_after_s = self._next_thought_s = 0.0
        self._scan_pause_s = self._search_pause_s = _FIRST_PAUSE_S
        self._rescan = False
        self._clock_verified = True

    def request(self) -> None:
        self.is_requested, self.outcome = True, ""

    def abort(self, reason: str) -> None:
        if self._procedure is not None or self.is_requested:
            self._end(reason)

    def observe(self, reading: Reading, planner: Planner, axes: Sequence[AxisSettings]) -> None:
        """Called only while the mount follows the sun."""
        if reading.beam is None:
            self.abort("the beam sensor does not answer")
            return
        self._planner, self._clock_verified = planner, reading.clock_verified
        goal = planner.angles_at(reading.time_s, planner.plan_at(reading.time_s).day)
        sun = aim_point(planner.sun, reading.time_s)
        offset = Angles(reading.angles[0] - goal[0], reading.angles[1] - goal[1])
        arrived = self.offset is not None and all(
            abs(axis.clamp_deg(goal_deg + by_deg) - angle_deg) < 0.05 + tolerance_deg(axis)
            for axis, goal_deg, by_deg, angle_deg in zip(axes, goal, self.offset, reading.angles, strict=True)
        )
        beam_is_witness = self._procedure is None and reading.beam > SCANNABLE_W_PER_M2
        by_cells = None if beam_is_witness else sunniness(self._config.sensors, reading.cells, *sun)
        look = Look(reading.time_s, offset, reading.beam, by_cells, arrived)
        if self._procedure is not None:
            self._advance(self._procedure, look)
        elif sun[1] > LOWEST_SUN_DEG:
            self._watch.add(look)
            self._consider(look, goal, sun)
        else:
            self.abort(f"the sun is below {LOWEST_SUN_DEG:g}°")

    def _consider(self, look: Look, goal: Angles, sun: tuple[float, float]) -> None:
        time_s, watch = look.time_s, self._watch
        if self.is_lost and watch.is_bright:
            self._set_lost(False)
            self._rescan = True
        if not self.is_requested and 0 < self._next_thought_s - time_s <= 120:
            return
        self._next_thought_s = time_s + 115
        if self._judge.alerted_s and time_s - self._judge.alerted_s > 86400:
            self._judge.alerted_s = None
            self._events += [Notice(f"slip-{name}", None) for name in AXIS_NAMES]
        if self.is_requested and not watch.is_bright and (look.sunniness or 1) < _SUN_MAY_BE_OUT_ABOVE:
            self._end("the cells say that the sun is not out")
        elif self.is_requested or self._config.alignment.auto:
            here = Sighting(time_s, *goal, sun, sun, SCAN_SIGMA_DEG, "scan")
            if watch.is_bright:
                self._consider_scan(here)
            else:
                self._consider_search(look, here)

    def _consider_scan(self, here: Sighting) -> None:
        time_s = here.time_s
        if not has_room(here, self._half_angle_deg, self._config.axes):
            self.abort("the sun is too near a limit to scan")
            return
        if not self.is_requested:
            if time_s < self._scan_after_s or not self._watch.is_steady:
                return
            uncertainty_deg, share = (
                self._alignment.fit.uncertainty_deg(here),
                self._planner.plan_at(time_s).share_at(time_s),
            )
            if not self._rescan and not scan_is_due(self._alignment, time_s, uncertainty_deg, share):
                self._scan_after_s = time_s + 590
                return
        self._begin(self._scan(_CENTRE, here.declination_deg), time_s)

    def _consider_search(self, look: Look, here: Sighting) -> None:
        watch = self._watch
        if not self.is_requested and max(watch.dark_in_sunshine_s, watch.dark_unwitnessed_s) < 120:
            return
        aligned = self._alignment.fit.uncertainty_deg(here) < _KNOWS_THE_WAY_DEG
        if not self.is_requested:
            in_sunshine = (
                watch.dark_in_sunshine_s >= (600 if aligned else 120)
                and (look.sunniness or 0) > SUN_IS_OUT_ABOVE
            )
            if in_sunshine and aligned:
                self._set_lost(True)
            unwitnessed = watch.dark_unwitnessed_s >= (
                7200 if aligned else 600
            ) and not self._can_witness_later(here)
            if not (in_sunshine or unwitnessed) or here.time_s < self._search_after_s:
                return
        if has_room(here, self._half_angle_deg, self._config.axes) or self.is_requested:
            self._begin(self._search(here, aligned, look.sunniness is not None), here.time_s)

    def _can_witness_later(self, here: Sighting) -> bool:
        """Cells that cannot tell at a low sun will be able to at a higher one."""
        return here.sun_at_hour_deg[1] < 15 and bool(self._config.sensors.keys() & {"global", "poa"})

    def _search(self, here: Sighting, aligned: bool, witnessed: bool) -> Procedure[None]:
        self.activity = "searching for the sun"
        path = [*self._lead, *search_path(self._half_angle_deg, here.declination_deg, aligned)]
        found_w_per_m2 = max(80, 0.2 * clear_beam_w_per_m2(here.sun_at_hour_deg[1]))
        sun_is_out_above = _SUN_MAY_BE_OUT_ABOVE if self.is_requested else 0.85 * SUN_IS_OUT_ABOVE
        found = yield from search(path, found_w_per_m2, sun_is_out_above)
        self._watch.restart_darkness()
        if found is None:
            self._lead = []
            self._set_lost(self.is_lost or witnessed)
            self._search_pause_s = min(2 * self._search_pause_s, _LONGEST_SEARCH_PAUSE_S)
            raise SpoiltError(
                "the search found no sun; check the clock, the site, the home position and the tube"
            )
        self._lead = [found]
        if hypot(*found) > 2 * self._half_angle_deg and self._watch.last_seen_s:
            self._events.append(Doubt(self._watch.last_seen_s))
        yield from self._scan(found, here.declination_deg)

    def _scan(self, start: Angles, declination_deg: float) -> Procedure[None]:
        self.activity = "scanning the sun's edges"
        fit = self._alignment.fit
        shaft_deg = declination_deg + start.declination_deg + fit.model.declination_offset_deg
        doubt_deg = min(3 * fit.covariance[1, 1] ** 0.5, 12.0) + abs(start.declination_deg)
        hour, declination = yield from scan(start, self._half_angle_deg, shaft_deg, doubt_deg)
        self._learn_backlash(hour, declination)
        sighting = sighting_of(hour, declination, self._planner, is_early=len(self._alignment.scans) < 4)
        self._rescan = self._judge.take(sighting, self._clock_verified)
        self._lead, self._scan_pause_s, self._search_pause_s = [], _FIRST_PAUSE_S / 2, _FIRST_PAUSE_S / 2
        self._set_lost(False)

    def _learn_backlash(self, *chords: Chord) -> None:
        in_use_deg = self._alignment.backlash_deg(self._config.require_mount())
        hour_deg, declination_deg = (
            used + (c.slack_deg or 0) for used, c in zip(in_use_deg, chords, strict=True)
        )
        self._alignment.note_backlash(Angles(hour_deg, declination_deg))

    def _begin(self, procedure: Procedure[None], time_s: float) -> None:
        self._procedure, self._began_s = procedure, time_s
        self.offset = next(procedure)

    def _advance(self, procedure: Procedure[None], look: Look) -> None:
        try:
            if look.time_s - self._began_s > _LONGEST_PROCEDURE_S:
                raise SpoiltError("it took too long")
            self.offset = procedure.send(look)
            return
        except StopIteration:
            self._end("")
        except SpoiltError as error:
            self._scan_pause_s = min(2 * self._scan_pause_s, _LONGEST_SCAN_PAUSE_S)
            self._end(str(error))
        self._scan_after_s, self._search_after_s = (
            look.time_s + self._scan_pause_s,
            look.time_s + self._search_pause_s,
        )

    def _end(self, failure: str) -> None:
        self._procedure = self.offset = None
        self.is_requested, self.activity, self.outcome = False, "", failure or "aligned"

    def _set_lost(self, is_lost: bool) -> None:
        if is_lost != self.is_lost:
            self.is_lost = is_lost
            self._events.append(Notice("off-sun", _LOST if is_lost else None))
            if is_lost and self._watch.last_seen_s:
                self._events.append(Doubt(self._watch.last_seen_s))
