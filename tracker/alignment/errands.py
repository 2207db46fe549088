"""What the tube leaves the sun's path for: scans, searches, the vigil. Each finds the sun, or fails."""

from collections.abc import Sequence
from math import copysign, cos, radians
from typing import NamedTuple

from tracker.alignment import causes
from tracker.alignment.inquiry import Inquiry
from tracker.alignment.learnt import Alignment
from tracker.alignment.memory import Voice
from tracker.alignment.record import Sighting
from tracker.alignment.scan import Look, Procedure, RoughError, SpoiltError, StuckError, scan
from tracker.alignment.search import (
    COLUMN_SPACING,
    RADIUS_DEG,
    along_each_axis,
    along_the_day,
    close_in,
    comb,
    search,
)
from tracker.alignment.shade import ShadeMap
from tracker.alignment.sighting import glimpse_at, has_room, sighting_of
from tracker.alignment.watch import LOWEST_SUN_DEG, BeamWatch
from tracker.alignment.witness import Sky
from tracker.config.settings import AxisSettings, Config
from tracker.mount.day_plan import Planner
from tracker.mount.moves import Fix, Fixed
from tracker.mount.pointing import Angles, on_sky_deg
from tracker.sky.sun import aim_point

_CENTRE = Angles(0.0, 0.0)
_FURTHEST_SLIP_DEG, _EDGE_DEG, _STUCK_AFTER_SCANS, _UNEVEN_APERTURE = 25.0, 0.5, 2, 0.07
_NOT_FOUND = "the search found no sun; check the clock, the site, the home position and the tube"


class Outlook(NamedTuple):
    """`axes` have the limits within which it is safe to move now."""

    planner: Planner
    axes: Sequence[AxisSettings]


class Errands:
    """The keeper sets `outlook` and `sky` before each look. `full_beam` is from just before a scan."""

    outlook: Outlook
    sky: Sky

    def __init__(
        self,
        config: Config,
        alignment: Alignment,
        voice: Voice,
        watch: BeamWatch,
        inquiry: Inquiry,
        shade: ShadeMap,
    ) -> None:
        self._config, self._alignment, self._voice = config, alignment, voice
        self._watch, self._inquiry, self._shade, self._half_angle_deg = (
            watch,
            inquiry,
            shade,
            config.half_angle_deg,
        )
        self.failures = 0  # of searches, since the sun was last found
        self.full_beam: float | None = None
        self._stuck: list[int] = []
        self.rest()

    def rest(self) -> None:
        self.activity = ""
        self.is_searching = self.is_vigil = False

    @property
    def expects_sun(self) -> bool:
        """A mount that was only just set down explains a dark tube, until a search has failed."""
        return len(self._alignment.scans) > 0 or self.failures > self._inquiry.is_time_open

    def glimpse_w_per_m2(self, is_time_lost: bool = False) -> float:
        return 80.0 if is_time_lost else max(40.0, 0.12 * self.sky.clear_beam_w_per_m2)

    def search_nearby(
        self, look: Look, sun_is_out_above: float, is_thorough: bool = False
    ) -> Procedure[None]:
        self.activity, self.is_searching = "searching for the sun", True
        hour, declination = self._voice.memory.axes
        room_deg = look.angles.hour_deg - self.outlook.axes[0].limits_deg[0] - 0.1
        west_deg = min(max(-hour.least_deg, 5.0) + 2, _FURTHEST_SLIP_DEG)
        east_deg = min(max(hour.most_deg, 5.0) + 2, _FURTHEST_SLIP_DEG, max(room_deg, 0))
        south_deg, north_deg = (
            max(reach_deg + 2, 8.0) for reach_deg in (declination.most_deg, -declination.least_deg)
        )
        path = (
            [*along_each_axis((-east_deg, west_deg), (-south_deg, north_deg))]
            if self._alignment.scans
            else []
        )
        if is_thorough or self.failures or not path:
            path += comb(self._half_angle_deg, look.angles.declination_deg)
        if not self._alignment.scans:  # a declination motor that turns backwards, or a polar axis far off
            path += [Angles(0, 0), Angles(0, -90), Angles(0, 90)]
        found = yield from search(
            path, self.glimpse_w_per_m2(), lambda look: (look.sunniness or 1) >= sun_is_out_above
        )
        self._watch.unwitnessed_s = 0.0
        yield from self._after_search(found)

    def search_the_day(self, first: Look) -> Procedure[None]:
        """A clock that has stood still is behind, so it goes west first. Each try is aside of the last."""
        self.activity, self.is_searching = "searching for the sun, to tell the time", True
        planner, axis = self.outlook.planner, self.outlook.axes[0]
        east_deg, west_deg = map(axis.clamp_deg, planner.sunlit_deg(planner.plan_at(first.time_s).day))
        aside_deg = (0, 0, 1, -1, 0, 2, -2)[self.failures % 7] * COLUMN_SPACING * self._half_angle_deg
        path = along_the_day(planner, first.time_s, (first.angles.hour_deg, west_deg, east_deg), aside_deg)
        found = yield from search(
            path, self.glimpse_w_per_m2(True), lambda look: look.brightest_cell >= 0.6 * first.brightest_cell
        )
        yield from self._after_search(found)

    def keep_vigil(self, goal: Angles) -> Procedure[None]:
        """The hour axis stands, and the sun passes it. A sweep of the other axis covers any error there."""
        self.activity, self.is_searching, self.is_vigil = "waiting for the sun to come by", True, True
        # A declination motor that has never been proved may turn backwards, or the polar axis be far off.
        reach_deg = (
            RADIUS_DEG if self._alignment.scans else RADIUS_DEG + max(2 * abs(goal.declination_deg), 10)
        )
        away_deg = copysign(RADIUS_DEG if self._alignment.scans else RADIUS_DEG + 10, goal.declination_deg)
        path = (
            Fixed(None, goal.declination_deg + by) for by in (away_deg, -copysign(reach_deg, away_deg), 0)
        )
        found = yield from search(path, self.glimpse_w_per_m2(), lambda _: True)
        if found is None:
            raise SpoiltError(_NOT_FOUND)
        yield from self._after_search(found)

    def greet(self, look: Look) -> Procedure[None]:
        """The sun has come into a tube that was not expecting it."""
        yield from self._after_search((yield from close_in(Fixed(), look, 15.0)))

    def scan(self, look: Look) -> Procedure[None]:
        self.activity, self.is_searching, self.full_beam = "scanning the sun's edges", False, look.beam
        alignment, planner = self._alignment, self.outlook.planner
        model, sun = alignment.model, aim_point(planner.sun, look.time_s)
        shaft_deg = model.shaft_angles(alignment.record.latitude, *sun).declination_deg
        shrinks = (cos(radians(shaft_deg)) * model.hour.ratio, model.declination.ratio)
        unsure_deg = float(alignment.uncertainties_deg([sun], look.time_s)[0])
        is_young = len(alignment.scans) < 4 or alignment.fit.evidence.open_from is not None
        try:
            hour, declination = yield from scan(
                _CENTRE, self._half_angle_deg, shrinks, _UNEVEN_APERTURE + 0.2 * is_young
            )
        except StuckError as error:
            self._stuck = [*self._stuck, error.axis_index][-_STUCK_AFTER_SCANS:]
            if self._stuck.count(error.axis_index) == _STUCK_AFTER_SCANS and alignment.scans:
                causes.tell_stuck(self._voice, error.axis_index)
            raise
        except RoughError as error:
            if on_sky_deg(error.centre, shaft_deg) > self._half_angle_deg / 2:
                there = yield error.centre
                while not there.arrived:
                    there = yield error.centre
                if there.beam > max(1.1 * look.beam, self.glimpse_w_per_m2()):  # or it was only a cloud
                    self._watch.doubt()
                    glimpse = glimpse_at(there.time_s, there.angles, planner.sun, self._half_angle_deg)
                    yield from self._report(glimpse, look)
            raise
        self._stuck = []
        sighting = sighting_of(hour, declination, planner, min(unsure_deg, 1.0))
        if not alignment.is_surprised_by(alignment.tested(sighting)):
            in_use_deg = alignment.backlash_deg(self._config.require_mount())
            alignment.note_backlash(
                Angles(in_use_deg[0] + (hour.slack_deg or 0), in_use_deg[1] + (declination.slack_deg or 0))
            )
        yield from self._report(sighting, look, hour.beam)

    def _after_search(self, found: Look | None) -> Procedure[None]:
        if found is None:
            self.failures += 1
            raise SpoiltError(_NOT_FOUND)
        self.failures, self.is_searching = 0, False
        self._watch.doubt()
        yield from self._report(
            glimpse_at(found.time_s, found.angles, self.outlook.planner.sun, self._half_angle_deg)
        )
        for _ in range(3):  # a new time takes a moment to arrive
            look = yield Fixed()
        look = yield _CENTRE
        while not look.arrived:
            look = yield _CENTRE
        if self.sky.elevation_deg < LOWEST_SUN_DEG or not has_room(
            look.angles, self._half_angle_deg, self.outlook.axes
        ):
            raise SpoiltError("the sun was found, but is too low or too near a limit to scan")
        yield from self.scan(look)

    def _report(
        self, sighting: Sighting, before: Look | None = None, full_beam: float | None = None
    ) -> Procedure[None]:
        watch, off_deg = self._watch, self._alignment.tested(sighting).missed_deg or 0.0
        self._voice.events.append(Fix(sighting.source, off_deg))
        if off_deg > self._half_angle_deg * (1.5 if before is None else 1) - _EDGE_DEG:
            self._shade.forget_spells()
        self._inquiry.take(sighting)
        watch.note_seen(sighting.time_s)
        self._voice.alert("off-sun", None)
        if full_beam is not None:
            watch.note_centred(self._voice.now_s, full_beam / self.sky.clear_beam_w_per_m2)
        yield Fixed() if before is None else _CENTRE
        while self._inquiry.is_busy:
            yield Fixed() if before is None else _CENTRE
