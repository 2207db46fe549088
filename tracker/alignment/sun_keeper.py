"""Keeps the tube on the sun unattended: weighs each reading, and starts the scans and searches."""

from math import cos, radians

from tracker.alignment import causes
from tracker.alignment.cell_gains import CellGains
from tracker.alignment.errands import Errands, Outlook
from tracker.alignment.false_light import FalseLight
from tracker.alignment.inquiry import Inquiry
from tracker.alignment.learnt import Alignment
from tracker.alignment.memory import Voice
from tracker.alignment.scan import Aim, EdgelessError, Look, Procedure, SpoiltError
from tracker.alignment.schedule import Schedule
from tracker.alignment.shade import SEEN_ONCE, SURE, ShadeMap
from tracker.alignment.sighting import has_room
from tracker.alignment.watch import DOUBTED_AFTER_S, LOST_AFTER_S, LOWEST_SUN_DEG, BeamWatch
from tracker.alignment.witness import SUN_IS_OUT_ABOVE, Sky, read_sky
from tracker.config.settings import Config
from tracker.mount.moves import Fixed, Reading, tolerance_deg
from tracker.mount.pointing import Angles, on_sky_deg
from tracker.sky.sun import SECONDS_PER_DEGREE, aim_point

_SCANNABLE_W_PER_M2, _STEADY_FOR_S, _WEAK_FOR_S, _CLEAR_FOR_S = 150.0, 110.0, 180.0, 600.0
_FIRST_PAUSE_S, _LONGEST_SCAN_PAUSE_S, _LONGEST_SEARCH_PAUSE_S = 450.0, 2 * 3600.0, 24 * 3600.0
_LONGEST_ERRAND_S, _ALERT_AFTER_S, _ASKED_AGAIN_S = 3 * 3600.0, 2700.0, 290.0
_SUN_MAY_BE_OUT_ABOVE = 0.4  # when a person asks, and the cells may not be calibrated yet
_DAYLIGHT_W_PER_M2, _LOWEST_SHADE_DEG, _EDGE_DEG = 120.0, 3.0, 0.6
_NIGHT_W_PER_M2 = 10.0


class SunKeeper:
    """`aim` is where an errand wants the tube, or None."""

    def __init__(self, config: Config, alignment: Alignment, voice: Voice) -> None:
        self._config, self._alignment, self._voice, self._memory = config, alignment, voice, voice.memory
        self._half_angle_deg, self._is_auto = config.half_angle_deg, config.alignment.auto
        self._has_cells = bool(config.sensors.keys() & {"global", "poa"})
        self.watch, self.inquiry = BeamWatch(voice), Inquiry(config, alignment, voice)
        self._shade, self._gains = ShadeMap(voice), CellGains(voice)
        self._false_light = FalseLight(voice, self._half_angle_deg)
        self._schedule = Schedule(alignment, self._half_angle_deg)
        self.errands = Errands(config, alignment, voice, self.watch, self.inquiry, self._shade)
        self._errand: Procedure[None] | None = None
        self.aim: Aim | None = None
        self.is_requested = self.sees_sun = self.is_shaded = self.has_seen_sun = False
        self.outcome, self._darkest_w_per_m2 = "", 1e12
        self._began_s = self._scan_after_s = self._search_after_s = 0.0
        self._sweep_after_s = self._ask_after_s = 0.0
        self._scan_pause_s = self._search_pause_s = _FIRST_PAUSE_S

    @property
    def is_aim_unproven(self) -> bool:
        return self._memory.is_doubted or self._false_light.is_on

    @property
    def is_time_lost(self) -> bool:
        """Nothing has confirmed the clock since the start, not even the sun in its place."""
        return self.inquiry.is_time_open and not self.has_seen_sun

    def stands_still(self, time_s: float) -> bool:
        """While lost, it follows the predicted sun one day and lets the sun come by the next.

        Following ends a shadow's cost soonest; standing finds the sun whatever is wrong with the count.
        """
        return self._memory.lost_s is not None and self._days_lost(time_s) % 2 == bool(self._alignment.scans)

    def _days_lost(self, time_s: float) -> int:
        noon_shift_s = self._config.site.longitude * SECONDS_PER_DEGREE
        return int(
            (time_s + noon_shift_s) // 86400 - ((self._memory.lost_s or time_s) + noon_shift_s) // 86400
        )

    def request(self) -> None:
        self.is_requested, self.outcome = True, ""

    def abort(self, reason: str) -> None:
        if self._errand is not None or self.is_requested:
            self._end(reason)

    def note_time(self, by_s: float, is_verified: bool) -> None:
        memory, self._voice.now_s = self._memory, self._voice.now_s + by_s
        first_s = self.inquiry.first_s or 1e12
        for name in ("seen_s", "lost_s"):
            if (getattr(memory, name) or 0) >= first_s - (0 if is_verified else by_s) - 2:
                setattr(memory, name, getattr(memory, name) + by_s)
        self._began_s += by_s
        if abs(by_s) > 1:
            self._false_light.forget()
        self._scan_after_s = self._search_after_s = self._sweep_after_s = 0.0
        self.has_seen_sun |= not is_verified
        if is_verified:
            self.inquiry.confirm_clock(by_s)
            if abs(by_s) > 1:
                self.abort("the time was corrected")

    def lose_count(self, time_s: float) -> None:
        if self._memory.lost_s is None:
            self._memory.lost_s, self._voice.has_news = time_s, True
            self.watch.doubt()

    def note_count_mended(self) -> None:
        """By a switch or a person. The beam is still doubted until a scan, where the station makes those."""
        self._memory.lost_s, self._memory.dark_s, self._voice.has_news = None, 0.0, True
        self._memory.is_doubted &= self._config.finds_the_sun
        self._search_after_s, self._search_pause_s = 0.0, _FIRST_PAUSE_S
        self._shade.forget_spells()
        self._voice.alert("off-sun", None)

    def is_wholly_in_view(self, reading: Reading, outlook: Outlook) -> bool:
        """During a scan: these samples are as good as any."""
        level = self.errands.full_beam
        if level is None or self._memory.is_doubted or (reading.beam or 0) < 0.97 * level:
            return False
        goal = outlook.planner.angles_at(reading.time_s, outlook.planner.plan_at(reading.time_s).day)
        off_deg = on_sky_deg(Angles(reading.angles[0] - goal[0], reading.angles[1] - goal[1]), goal[1])
        return off_deg < 0.95 * self._half_angle_deg - _EDGE_DEG + 0.15

    def observe(self, reading: Reading, outlook: Outlook, is_following: bool) -> None:
        self.sees_sun, self.errands.outlook = False, outlook
        if reading.beam is None:
            self.abort("the beam sensor does not answer")
            return
        time_s, planner = reading.time_s, outlook.planner
        self._false_light.add(reading.beam)
        if self._false_light.is_on:
            self.abort("the beam sensor reads the same wherever it points")
            return
        self._darkest_w_per_m2 = min(self._darkest_w_per_m2, reading.beam)
        goal = planner.angles_at(time_s, planner.plan_at(time_s).day, is_smooth=True)
        sky = read_sky(self._config.sensors, reading.cells, aim_point(planner.sun, time_s))
        offset = Angles(reading.angles[0] - goal[0], reading.angles[1] - goal[1])
        sunniness, arrived = (
            sky.sunniness(self._memory.gains),
            self._has_arrived(reading.angles, goal, outlook),
        )
        look = Look(time_s, offset, reading.beam, sunniness, arrived, reading.angles, sky.brightest_w_per_m2)
        self.watch.tick(look, sky)
        self.errands.sky = sky
        if self._errand is not None:
            if self.errands.is_searching and sky.elevation_deg > LOWEST_SUN_DEG and not self.is_time_lost:
                self.watch.add_darkness(look)
            self.sees_sun = self.errands.full_beam is not None and self.watch.sees_sun(look, sky)
            self._advance(self._errand, look)
            return
        is_in_place = on_sky_deg(offset, goal[1]) < self._half_angle_deg - _EDGE_DEG and sky.elevation_deg > 0
        self.sees_sun = is_in_place and self.watch.sees_sun(look, sky)
        self.has_seen_sun |= self.sees_sun
        if self._is_auto:
            self._weigh(look, sky, is_in_place, outlook)
        if (self._is_auto or self.is_requested) and not self.inquiry.is_busy:
            self._consider(look, sky, goal, is_in_place and is_following)

    def _has_arrived(self, angles: Angles, goal: Angles, outlook: Outlook) -> bool:
        if (aim := self.aim) is None:
            return False
        for index, axis in enumerate(outlook.axes):
            if (wanted_deg := aim[index]) is not None:
                if not isinstance(aim, Fixed):
                    wanted_deg += goal[index]
                    if index == 0 and wanted_deg < axis.limits_deg[0] and self.errands.is_searching:
                        return False  # standing still, the sun's own motion takes the tube there
                if abs(axis.clamp_deg(wanted_deg) - angles[index]) > 0.05 + tolerance_deg(axis):
                    return False
        return True

    def _weigh(self, look: Look, sky: Sky, is_in_place: bool, outlook: Outlook) -> None:
        watch, memory, time_s = self.watch, self._memory, look.time_s
        self.is_shaded = False
        if self.sees_sun:
            watch.add_beam(look, sky)
            self._voice.alert("off-sun", None)
        if is_in_place and sky.elevation_deg > _LOWEST_SHADE_DEG and not self.is_time_lost:
            self._weigh_shade(look, sky, outlook)
            if not self.sees_sun and not self.is_shaded and sky.elevation_deg > LOWEST_SUN_DEG:
                watch.add_darkness(look)
        beam = look.beam if self.sees_sun and not memory.is_doubted else None
        is_smooth = min(watch.beam.for_s, watch.light.for_s) > 2 * _STEADY_FOR_S
        self._gains.add(watch.gap_s, sky, beam, is_smooth)
        is_dusk = sky.elevation_deg < LOWEST_SUN_DEG or not is_in_place
        if self.errands.expects_sun and (
            memory.dark_s >= LOST_AFTER_S or (memory.dark_s and memory.is_doubted and is_dusk)
        ):
            self.lose_count(time_s)
        has_waited = memory.lost_s and (not is_in_place or time_s - memory.lost_s > _ALERT_AFTER_S)
        if has_waited and memory.dark_s >= DOUBTED_AFTER_S and not causes.explains_darkness(memory):
            self._voice.alert("off-sun", causes.LOST)

    def _weigh_shade(self, look: Look, sky: Sky, outlook: Outlook) -> None:
        position = outlook.planner.sun.at(look.time_s)
        place = (round(position.declination_deg), round(position.hour_angle_deg))
        if self.sees_sun and (look.beam > 0.5 * sky.clear_beam_w_per_m2 or self.watch.beam.for_s):
            self._shade.add_beam(look.time_s, place, self.watch.beam.for_s > _CLEAR_FOR_S)
            return
        is_sunny = None if look.sunniness is None else look.sunniness > SUN_IS_OUT_ABOVE
        self.is_shaded = self._shade.sureness(place) >= (SEEN_ONCE if is_sunny else SURE)
        self._shade.add_darkness(look.time_s, place, is_sunny)

    def _consider(self, look: Look, sky: Sky, goal: Angles, is_in_place: bool) -> None:
        time_s, errands, watch = look.time_s, self.errands, self.watch
        is_high = sky.elevation_deg > LOWEST_SUN_DEG
        is_unexpected = (
            on_sky_deg(look.offset, goal[1]) > self._half_angle_deg + _EDGE_DEG or sky.elevation_deg < 0
        )
        is_lit = look.beam > errands.glimpse_w_per_m2(self.is_time_lost)
        self._false_light.note_stray(time_s, is_lit and is_unexpected)
        # Light tells a direction only as it arrives, and by day: the sensor may be stuck, or the tube leak.
        is_night = self._has_cells and sky.elevation_deg < 0 and sky.brightest_w_per_m2 < _NIGHT_W_PER_M2
        has_arrived = self._darkest_w_per_m2 < look.beam / 2 and not is_night
        if is_in_place or (is_lit and is_unexpected):
            self._darkest_w_per_m2 = look.beam
        if is_lit and not (has_arrived or is_in_place or self.is_requested):
            return
        if is_lit and has_arrived and is_unexpected:
            self._begin(errands.greet(look), time_s)
        elif is_in_place and is_high and self.sees_sun:
            self._consider_scan(look, goal)
        elif self.is_requested:
            if not is_in_place or not is_high:
                self._end("the sun is beyond a limit, or too low")
            elif (look.sunniness or 1) < _SUN_MAY_BE_OUT_ABOVE:
                self._end("the cells say that the sun is not out")
            else:
                self._begin(errands.search_nearby(look, _SUN_MAY_BE_OUT_ABOVE, is_thorough=True), time_s)
        elif self.sees_sun or self.is_shaded:
            return
        elif (
            self.is_time_lost
            and (errands.expects_sun or not is_high or errands.failures % 2)
            and self._is_daylight(sky)
        ):
            if time_s >= self._search_after_s:
                watch.doubt()
                self._begin(errands.search_the_day(look), time_s)
        elif is_in_place and is_high and time_s >= self._search_after_s and self._is_search_due(look, sky):
            self._begin(
                errands.search_nearby(look, 0.85 * min(look.sunniness or 1, SUN_IS_OUT_ABOVE)), time_s
            )
        elif self._memory.lost_s and not is_in_place and is_high and (look.sunniness or 1) > 0.55:
            days = self._days_lost(time_s)
            if time_s >= self._sweep_after_s and (
                days < 2 or self.stands_still(time_s) and (days < 4 or days % 6 < 2)
            ):
                self._sweep_after_s = time_s + 1.5 * self._half_angle_deg * SECONDS_PER_DEGREE / cos(
                    radians(goal[1])
                )
                self._begin(errands.keep_vigil(goal), time_s)

    def _is_daylight(self, sky: Sky) -> bool:
        """With no cells, it may be at any time."""
        return not self._has_cells or (
            sky.brightest_w_per_m2 > _DAYLIGHT_W_PER_M2 and self.watch.light.for_s > _STEADY_FOR_S
        )

    def _is_search_due(self, look: Look, sky: Sky) -> bool:
        expects_sun = self.errands.expects_sun
        if look.sunniness is None:  # cells that cannot tell at a low sun may at a higher one
            return self.watch.unwitnessed_s >= (7200 if expects_sun else 600) and (
                sky.elevation_deg > 15 or not sky.brightest_w_per_m2
            )
        is_out = (
            look.sunniness > SUN_IS_OUT_ABOVE
            or self.watch.cells.for_s > _CLEAR_FOR_S
            and look.sunniness > 0.55
        )
        return is_out and self._memory.dark_s >= (LOST_AFTER_S if expects_sun else 120)

    def _consider_scan(self, look: Look, goal: Angles) -> None:
        time_s, watch, outlook = look.time_s, self.watch, self.errands.outlook
        is_wanted = self._memory.is_doubted or self.inquiry.is_time_open or not self._alignment.scans
        if not has_room(goal, self._half_angle_deg, outlook.axes):
            self.abort("the sun is too near a limit to scan")
            if self._memory.is_doubted and watch.beam.for_s > _CLEAR_FOR_S and not watch.weak_s:
                self._memory.is_doubted = False  # a full and steady beam is all the proof there can be
            return
        if not self.is_requested:
            is_weak = watch.weak_s > _WEAK_FOR_S
            if time_s < self._scan_after_s or not (is_weak or watch.beam.for_s > _STEADY_FOR_S):
                return
            if look.beam < _SCANNABLE_W_PER_M2 and (look.sunniness or 1) < _SUN_MAY_BE_OUT_ABOVE:
                return
            if not (is_wanted or is_weak):
                if look.beam < _SCANNABLE_W_PER_M2 or 0 < self._ask_after_s - time_s <= _ASKED_AGAIN_S:
                    return
                self._ask_after_s = time_s + _ASKED_AGAIN_S
                if not self._schedule.is_due(time_s, outlook.planner, outlook.axes):
                    return
        self._begin(self.errands.scan(look), time_s)

    def _begin(self, errand: Procedure[None], time_s: float) -> None:
        self._errand, self._began_s, self.is_shaded, self.errands.full_beam = errand, time_s, False, None
        self.aim = next(errand)

    def _advance(self, errand: Procedure[None], look: Look) -> None:
        try:
            if look.time_s - self._began_s > _LONGEST_ERRAND_S and self.errands.is_searching:
                raise SpoiltError("it took too long")
            self.aim = errand.send(look)
            return
        except StopIteration:
            self._scan_pause_s = self._search_pause_s = _FIRST_PAUSE_S
            self._scan_after_s = self._search_after_s = 0.0
            self._end("")
        except SpoiltError as error:
            if isinstance(error, EdgelessError):
                self._false_light.note_edgeless(look.time_s)
            if self.errands.is_searching:
                if not self.errands.is_vigil:
                    self._search_pause_s = min(
                        2 * self._search_pause_s,
                        _LONGEST_SCAN_PAUSE_S if self.is_time_lost else _LONGEST_SEARCH_PAUSE_S,
                    )
                    self._search_after_s = look.time_s + self._search_pause_s
            else:
                self._scan_after_s = look.time_s + self._scan_pause_s
                self._scan_pause_s = min(2 * self._scan_pause_s, _LONGEST_SCAN_PAUSE_S)
            self._end(str(error))

    def _end(self, failure: str) -> None:
        self._errand = self.aim = None
        self.errands.rest()
        self.is_requested, self.outcome = False, failure or "aligned"
