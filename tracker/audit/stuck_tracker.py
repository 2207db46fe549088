"""A beam sensor that is dark in sunshine, and a diffuse sensor that has lost its shade.

After Long and Shi (2008), but bright cloud must not pass for sunshine: it is never so bright for long, nor
smooth.
"""

from collections.abc import Iterable, Iterator

import numpy as np
from msgspec import structs

from tracker.arrays import Floats, in_spans
from tracker.audit.evidence import episodes, greatest_near, is_set_around, jumps, reach
from tracker.audit.record import Record
from tracker.audit.relations import BRIGHTEST_CLOUD, LOWEST_SUN
from tracker.audit.scene import Scene
from tracker.store.findings import Effect, Finding

_ENOUGH = 4.0  # twenty minutes of a cloudless sky, or forty of sunshine between clouds
_SMOOTH_WITHIN, _SMOOTH_COUNTS, _CLOUDLESS_ABOVE = 0.012, 1.0, 0.8
_BRIGHT_COUNTS, _DULL_COUNTS = 0.5, -0.02
_LEAST_FACING = 0.12
_DARK = (
    "The tube is off the sun: the other sensors show sunshine, and the beam sensor sees none. Look for a "
    "stuck tracker, a blocked tube or a broken wire."
)
_UNSHADED = (
    "The diffuse sensor is not shaded: it reads as much as the global while the beam shows sunshine. Its "
    "tracker looks stuck, or its shade has moved."
)


def dark_beam(scene: Scene) -> Iterator[Finding]:
    if "dni" not in scene.light or not scene.cells:
        return
    dni, days = scene.light["dni"], scene.days
    is_dark = (dni < np.maximum(0.05 * scene.sun.clear[0], 25)) & (scene.sun.up > LOWEST_SUN)
    is_seen = dni > 0.15 * scene.sun.clear[0] + 25
    evidence = np.where(is_dark, _sunshine(scene), np.where(is_seen, -_ENOUGH, np.nan))
    for episode in episodes(evidence * scene.weight, _ENOUGH):
        # A day that is dull throughout has lost nothing, and stands on its own.
        is_sound = is_seen | (days < days[episode.first]) | (days > days[episode.end - 1])
        touched, names = reach(episode, is_sound, days), ("dni", *["dhi"] * _is_unshaded(scene, episode.rows))
        lit = np.flatnonzero(scene.sun.up[touched] > 0) + touched.start
        touched = slice(int(lit[0]), touched.stop if episode.is_open else int(lit[-1]) + 1)
        yield scene.finding(
            "stuck_tracker", names, episode.rows, touched, _DARK, Effect.OFF_SUN, episode.is_open
        )


def to_the_minute(record: Record, findings: Iterable[Finding]) -> Iterator[Finding]:
    """Without the rows at either end in which the beam was there after all."""
    for finding in findings:
        is_lit = record.channels["dni"].w_per_m2 > 0.5 * record.sun.clear[0]
        rows = in_spans(record.times_s, finding.spans_s) & ~is_set_around(is_lit, 1)
        if spans_s := tuple(record.spans_s(rows)):
            yield structs.replace(finding, spans_s=spans_s)


def unshaded_diffuse(scene: Scene) -> Iterator[Finding]:
    if not {"dni", "ghi", "dhi"} <= scene.light.keys():
        return
    ghi, dhi, direct = scene.light["ghi"], scene.light["dhi"], scene.light["dni"] * scene.sun.height
    is_tested = (scene.sun.up > LOWEST_SUN) & (direct > 0.4 * ghi) & (ghi > direct) & (ghi > 50)
    is_bad = (np.abs(dhi - ghi) < 0.3 * direct) & (ghi < 1.5 * scene.sun.clear_on(scene.planes["ghi"]))
    evidence = np.where(is_tested & ~np.isnan(dhi), np.where(is_bad, 0.5, -0.5), np.nan)
    for episode in episodes(evidence * scene.weight, _ENOUGH):
        touched = reach(episode, evidence < 0, scene.days)
        yield scene.finding(
            "stuck_tracker", ("dhi",), episode.rows, touched, _UNSHADED, Effect.FALSE, episode.is_open
        )


def _sunshine(scene: Scene) -> Floats:
    """The evidence for it, by the cell that shows the least: cloud can light one plane, but seldom two."""
    sun, shown = scene.sun, []
    for name in scene.cells:
        values, plane = scene.light[name], scene.planes[name]
        clear, cloud = sun.clear_on(plane), BRIGHTEST_CLOUD * sun.level_w_per_m2
        with np.errstate(invalid="ignore", divide="ignore"):
            is_smooth = greatest_near(jumps(scene.times_s, values, scene.step_s) / values, 1) < _SMOOTH_WITHIN
        is_bright = values > np.maximum(_CLOUDLESS_ABOVE * clear, 1.08 * cloud + 10)
        evidence = np.where(is_bright, _BRIGHT_COUNTS, _DULL_COUNTS)
        evidence = np.where(is_smooth & (values > _CLOUDLESS_ABOVE * clear), _SMOOTH_COUNTS, evidence)
        can_tell = (sun.facing(plane) > _LEAST_FACING) & (clear > cloud) & ~np.isnan(values)
        shown.append(np.where(can_tell, evidence, np.nan))
    least: Floats = np.fmin.reduce(shown)
    if {"ghi", "dhi"} <= scene.light.keys():
        ghi = scene.light["ghi"]
        is_shown = (ghi > 0.4 * sun.level_w_per_m2) & (scene.light["dhi"] < 0.6 * ghi)
        least = np.where(is_shown, _SMOOTH_COUNTS, least)
    return least


def _is_unshaded(scene: Scene, rows: slice) -> bool:
    if not {"ghi", "dhi"} <= scene.light.keys():
        return False
    ghi, dhi = (scene.light[name][rows][scene.sun.up[rows] > LOWEST_SUN] for name in ("ghi", "dhi"))
    return bool(np.mean(dhi > 0.8 * ghi) > 0.8)
