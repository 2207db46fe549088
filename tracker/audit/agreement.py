"""Asks whether the channels agree with each other and with the sky. Where they do not, that is a finding.

It names a cause only if one clearly fits.
"""

from dataclasses import replace
from math import exp
from typing import NamedTuple

import numpy as np
from msgspec import structs

from tracker.audit import disagreement, scale, snow, unexplained
from tracker.audit.disagreement import Disagreement
from tracker.audit.evidence import Episode, marked, reach
from tracker.audit.explanation import TELLING, Explanation, explain, few_of
from tracker.audit.hypothesis import Diagnosis
from tracker.audit.relations import misses
from tracker.audit.scene import Scene
from tracker.store.findings import Finding

_LOOKS_AROUND_S = 20 * 86400
# Explaining is costly, and so is blaming. The weightiest go first, and those that are left are only told.
_TRIES, _A_TRY_EVERY_S, _BLAMED_FOR_EACH_TRY = 6, 30 * 86400, 2
_MATTERS_W_PER_M2 = 6.0


class Outcome(NamedTuple):
    """`mended` is the `touched` blocks as the other tests should see them."""

    findings: list[Finding]
    touched: slice
    mended: Scene


def find(scene: Scene) -> tuple[list[Finding], Scene]:
    """Also gives the scene with those findings repaired or left out. The one that it is given is spoilt."""
    findings, found = [], misses(scene)
    is_told = {name: np.zeros(len(scene.times_s), dtype=bool) for name in scene.light}
    tries, taken, failed = _TRIES + (scene.times_s[-1] - scene.times_s[0]) // _A_TRY_EVERY_S, 0, 0
    while every := disagreement.find(scene, found, is_told):
        is_stale = np.zeros(len(scene.times_s), dtype=bool)
        for relation, episode, evidence in every:
            if is_stale[episode.rows].any():  # a finding has touched it, so it waits for the next round
                continue
            near = _around(scene, episode)
            there = scene.rows(near)
            seen = Disagreement(relation, episode.moved(-near.start), evidence[near])
            causes = []
            if taken < tries and failed < _TRIES:
                causes = explain(there, seen, {r: m[near] for r, m in found.items()})
            blames = taken < _BLAMED_FOR_EACH_TRY * tries
            outcome = _explained(there, seen, causes) if causes else _unexplained(there, seen, blames)
            taken, failed = taken + 1, failed + (outcome.findings[0].test == "unexplained")
            is_last = near.stop == len(scene.times_s)
            findings += [structs.replace(one, is_open=one.is_open and is_last) for one in outcome.findings]
            rows = slice(near.start + outcome.touched.start, near.start + outcome.touched.stop)
            scene = _spliced(scene, rows, outcome.mended)
            for other, miss in misses(scene.rows(rows)).items():
                found[other][rows] = miss
            is_stale[rows] = True
            for name in (name for one in outcome.findings for name in one.quantities):
                is_told[name][rows] = True
    return unexplained.reconciled(findings), scene


def _around(scene: Scene, episode: Episode) -> slice:
    ends_s = scene.times_s[[episode.first, episode.end - 1]] + (-_LOOKS_AROUND_S, _LOOKS_AROUND_S)
    return slice(*np.searchsorted(scene.times_s, ends_s).tolist())


def _explained(scene: Scene, seen: Disagreement, causes: list[Explanation]) -> Outcome:
    best, rival = causes[0], next((other for other in causes if _blames_otherwise(causes[0], other)), None)
    names, diagnosis, episode = best.hypothesis.quantities, best.diagnosis, best.episode
    is_share = diagnosis.test in ("scale", "soiling") and len(best.sizes) == 1
    is_named = best.is_proven(scene) and not rival
    if not best.is_proven(scene):
        if rival or not is_share or len(names) > 1:
            return _unexplained(scene, seen)
        diagnosis = unexplained.diagnose(
            _failing(scene, seen), scene.rows(episode.rows), seen.relation, names
        )
    elif rival:
        names = tuple(name for name in scene.light if any(name in c.hypothesis.quantities for c in causes))
        diagnosis = unexplained.either(diagnosis, rival.diagnosis)
    elif is_share:
        diagnosis = snow.diagnose(scene.rows(episode.rows), names, exp(*best.sizes)) or diagnosis
    touched = _touched(scene, episode, best.gains < -TELLING, names, diagnosis)
    parts = {names: diagnosis}
    if is_named and diagnosis.test == "scale" and is_share:  # cells are mended, and calibrated, one by one
        parts = {(name,): scale.steady_share((name,)).diagnose(*best.sizes) for name in names}
    there = scene.rows(touched)
    return Outcome(
        [_finding(scene, *part, episode, touched) for part in parts.items()],
        touched,
        best.repaired(there) if is_named and best.hypothesis.clears else _blanked(there, names),
    )


def _blames_otherwise(one: Explanation, other: Explanation) -> bool:
    tests = {one.diagnosis.test, other.diagnosis.test}
    is_same_test = len(tests) == 1 or tests == {"scale", "soiling"}
    return not is_same_test or one.hypothesis.quantities != other.hypothesis.quantities


def _unexplained(scene: Scene, seen: Disagreement, blames: bool = True) -> Outcome:
    failing = _failing(scene, seen)
    names = unexplained.culprits(failing, seen.relation) if blames else seen.relation.quantities
    diagnosis = unexplained.diagnose(failing, scene.rows(seen.episode.rows), seen.relation, names)
    touched = _touched(scene, seen.episode, seen.evidence < 0, names, diagnosis)
    finding = _finding(scene, names, diagnosis, seen.episode, touched)
    return Outcome([finding], touched, _blanked(scene.rows(touched), names))


def _failing(scene: Scene, seen: Disagreement) -> Scene:
    return scene.rows(few_of(marked(len(scene.times_s), seen.episode.rows) & (seen.evidence > 0)))


def _touched(
    scene: Scene, episode: Episode, is_sound: np.ndarray, names: tuple[str, ...], diagnosis: Diagnosis
) -> slice:
    """All that it may have spoilt, less the ends in which these sensors read nothing, and should."""
    reads = np.logical_or.reduce([np.abs(scene.light[name]) > _MATTERS_W_PER_M2 for name in names])
    days, is_sound = scene.days, is_sound & (reads | (scene.sun.up < 0))  # even a dead sensor passes at dawn
    if diagnosis.test == "unexplained":  # nothing says that it outlasts the days on which it was seen
        is_sound = is_sound | (days < days[episode.first]) | (days > days[episode.end - 1])
    rows = reach(episode, is_sound, days)
    matters = np.flatnonzero((reads | (scene.sun.up > 0) & (names != ("dni",)))[rows]) + rows.start
    first, end = matters.min(initial=episode.first), matters.max(initial=episode.end - 1) + 1
    return slice(int(first), rows.stop if episode.is_open else int(end))


def _finding(
    scene: Scene, names: tuple[str, ...], diagnosis: Diagnosis, episode: Episode, touched: slice
) -> Finding:
    test, message, effect, offsets_w_per_m2 = diagnosis
    finding = scene.finding(test, names, episode.rows, touched, message, effect, episode.is_open)
    return structs.replace(finding, offsets_w_per_m2=offsets_w_per_m2)


def _blanked(scene: Scene, names: tuple[str, ...]) -> Scene:
    scene = scene.with_light({name: np.full(len(scene.times_s), np.nan) for name in names})
    return replace(scene, is_lit=scene.is_lit & ("dni" not in names))


def _spliced(scene: Scene, rows: slice, piece: Scene) -> Scene:
    """In place, but for what the sun has worked out from its old position."""
    for whole, part in ((scene.light, piece.light), (scene.steady, piece.steady)):
        for name, values in [(name, values.copy()) for name, values in part.items()]:  # they may be exchanged
            whole[name][rows] = values
    scene.is_lit[rows] = piece.is_lit
    if np.shares_memory(scene.sun.up, piece.sun.up):
        return scene
    for axis in ("east", "north", "up"):
        getattr(scene.sun, axis)[rows] = getattr(piece.sun, axis)
    return replace(scene, sun=replace(scene.sun))
