"""Explains a surprising point: fits each hypothesis that could account for it, and takes the likeliest.

A diagnosis stays open, and may be exchanged for another, until later scans have confirmed it.
"""

from collections.abc import Callable, Iterator
from math import dist
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from tracker.mount.geometry import Angles
from tracker.pointing import terms as t
from tracker.pointing.fit import Fit, fit_model
from tracker.pointing.record import AlignmentPoint, Cause, Change, Evidence

_MOST_POINTS, _MOST_CHANGES = 120, 16  # these bound the work of one fit
_SMALL_SLIP_DEG = 5.0
# How unlikely each is beforehand, in nats.
_COSTS = {
    Cause.HOUR_SLIP: 3.0,
    Cause.DECLINATION_SLIP: 4.0,
    Cause.MOVED: 4.0,
    Cause.OUTLIER: 5.0,
    Cause.BOTH_SLIPPED: 7.0,
    Cause.DISTURBED: 11.0,
}
_COST_OF_REVERSAL, _DECISIVE = 4.0, 3.0
_SLIPS = (Cause.HOUR_SLIP, Cause.DECLINATION_SLIP, Cause.BOTH_SLIPPED, Cause.DISTURBED)
_CONFIRMED_AFTER_S, _MOST_SCANS_OPEN = 600, 4
_SLIGHT_OUTLIER, _GROSS_OUTLIERS = Angles(0.15, 0.15), (Angles(0.8, 0.8), Angles(5.0, 5.0))
_YOUNG_BELOW_SCANS, _RECENT_POINTS = 3, 4


class Case(NamedTuple):
    evidence: Evidence
    before: Fit
    suspect_from: int | None  # the first point that surprised, if one did
    reach_deg: Angles  # of a slip that the position bound allows
    invites_reversal: tuple[
        bool, ...
    ]  # its switch makes no sense, or it is already turned against its setting
    believes_the_owner: bool  # else a manual point moves no count until a scan agrees


class Hypothesis(NamedTuple):
    fit: Fit
    cost: float
    mirrored_axis: int | None = None


class Diagnosis(NamedTuple):
    """`correction_deg` is to be added to the counts, before any mirroring."""

    fit: Fit
    correction_deg: Angles
    mirrored_axis: int | None
    confirmed: list[tuple[Cause, list[float]]]


def diagnose(case: Case) -> Diagnosis:
    best, *others = sorted(_hypotheses(case), key=lambda hypothesis: hypothesis.cost)
    fit = best.fit
    if fit.evidence.changes != case.evidence.changes:
        fit = fit_model(fit.evidence, fit.frame, tunes=True, start=fit.values)
    since = case.suspect_from if fit.evidence.open_from is None else fit.evidence.open_from
    fresh = [change for change in fit.evidence.changes if since is not None and change.index >= since]
    open_from = _open_from(
        case, fit.evidence, fresh, since, others[0].cost - best.cost if others else _DECISIVE
    )
    confirmed = [(c.cause, fit.size_deg(c)) for c in fresh if open_from is None or c.index < open_from]
    changes = tuple(_corrected(fit, c, case, open_from) if c in fresh else c for c in fit.evidence.changes)
    correction_deg = _corrections_deg(changes) - _corrections_deg(case.evidence.changes)
    evidence = _within_bounds(replace(fit.evidence, changes=changes, open_from=open_from), fit)
    if evidence != fit.evidence:
        fit = fit_model(evidence, fit.frame, start=fit.values)
    return Diagnosis(fit, Angles(*correction_deg.tolist()), best.mirrored_axis, confirmed)


def without(evidence: Evidence, is_dropped: Callable[[AlignmentPoint], bool]) -> Evidence:
    """A change that moved no count goes with its point."""
    kept = [index for index, point in enumerate(evidence.points) if not is_dropped(point)]
    if len(kept) == len(evidence.points):
        return evidence
    changes = (
        replace(change, index=sum(index < change.index for index in kept))
        for change in evidence.changes
        if change.index in kept or any(change.corrected_deg)
    )
    points = tuple(evidence.points[index] for index in kept)
    return replace(evidence, points=points, changes=tuple(changes), open_from=None)


def _corrections_deg(changes: tuple[Change, ...]) -> np.ndarray:
    return np.asarray(np.sum([(0.0, 0.0), *(change.corrected_deg for change in changes)], axis=0))


def _open_from(
    case: Case, evidence: Evidence, fresh: list[Change], since: int | None, lead: float
) -> int | None:
    points = evidence.points
    if fresh and not _is_confirmed(points[fresh[-1].index :], lead, case.believes_the_owner):
        return fresh[-1].index
    if points and points[-1].source == "glimpse":
        return len(points) - 1 if fresh or since is None else since
    return None


def _is_confirmed(since: tuple[AlignmentPoint, ...], lead: float, believes_the_owner: bool) -> bool:
    scans_s = [point.time_s for point in since if point.source == "scan"]
    is_repeated = bool(scans_s) and scans_s[-1] - scans_s[0] >= _CONFIRMED_AFTER_S
    is_vouched_for = believes_the_owner and since[0].source == "manual"
    return is_vouched_for or len(scans_s) >= _MOST_SCANS_OPEN or (is_repeated and lead >= _DECISIVE)


def _hypotheses(case: Case) -> Iterator[Hypothesis]:
    evidence, frame = case.evidence, case.before.frame
    is_young = sum(point.source == "scan" for point in evidence.points) < _YOUNG_BELOW_SCANS

    def fitted(changes: tuple[Change, ...], tunes: bool) -> Hypothesis:
        fit = fit_model(replace(evidence, changes=changes), frame, tunes, case.before.values)
        return Hypothesis(fit, fit.cost + sum(_COSTS[change.cause] for change in changes))

    yield fitted(evidence.changes, tunes=True)
    if evidence.open_from is None and case.suspect_from is None and not is_young:
        return
    for changes, tunes in _other_changes(case):
        yield fitted(changes, tunes or is_young)
    for axis in range(2):
        fit = fit_model(_mirrored(evidence, axis, frame), frame, tunes=True)
        yield Hypothesis(fit, fit.cost + _COST_OF_REVERSAL * (-1 if case.invites_reversal[axis] else 1), axis)


def _other_changes(case: Case) -> Iterator[tuple[tuple[Change, ...], bool]]:
    """Each set of changes that is worth a fit, and whether the levels must be chosen again for it."""
    evidence, open_from = case.evidence, case.evidence.open_from
    closed = tuple(change for change in evidence.changes if open_from is None or change.index < open_from)
    last = evidence.changes[-1] if len(closed) < len(evidence.changes) else None
    if open_from is not None:  # the same surprise, from another cause
        for other in _changes_at(evidence, open_from, last, case.reach_deg):
            yield (*closed, other), False
    if case.suspect_from is not None and case.suspect_from != open_from:  # or a new one
        for change in _changes_at(evidence, case.suspect_from, None, case.reach_deg):
            yield (*evidence.changes, change), False
    for outlier in _outvoted(evidence, closed):
        yield (*closed, outlier), False
    if last and closed:  # or from none
        yield closed, True
    if evidence.changes:  # what looked like mishaps was the mount's nature all along
        yield (), True


def _changes_at(evidence: Evidence, index: int, tried: Change | None, reach_deg: Angles) -> list[Change]:
    causes = list(_COSTS)
    if evidence.points[index].source == "manual":
        causes = [Cause.BOTH_SLIPPED]
    elif index == 0:
        causes = [Cause.HOUR_SLIP, Cause.DECLINATION_SLIP]
    if tried and tried.cause is not Cause.OUTLIER:
        reach_deg = tried.reach_deg
    return [
        Change(cause, index, _SLIGHT_OUTLIER if cause is Cause.OUTLIER else reach_deg)
        for cause in causes
        if not tried or cause != tried.cause
    ]


def _outvoted(evidence: Evidence, closed: tuple[Change, ...]) -> Iterator[Change]:
    """A recent point may be wrong by any amount, once two scans stand against it and one came after it."""
    scans = sum(point.source == "scan" for point in evidence.points)
    for index in range(max(len(evidence.points) - _RECENT_POINTS, 0), len(evidence.points)):
        scans_since = sum(point.source == "scan" for point in evidence.points[index + 1 :])
        if scans_since >= 1 + (scans <= _YOUNG_BELOW_SCANS) and all(
            change.index < index for change in closed
        ):
            yield from (Change(Cause.OUTLIER, index, size_deg) for size_deg in _GROSS_OUTLIERS)


def _mirrored(evidence: Evidence, axis: int, frame: t.Frame) -> Evidence:
    """The same counts, read for a motor that turns the other way."""

    def mirror(old: AlignmentPoint) -> AlignmentPoint:
        counts_deg, corrected_deg = [old.hour_deg, old.declination_deg], list(old.corrected_deg)
        counts_deg[axis], corrected_deg[axis] = (
            2 * frame.homes_deg[axis] - counts_deg[axis],
            -corrected_deg[axis],
        )
        return old._replace(
            hour_deg=counts_deg[0], declination_deg=counts_deg[1], corrected_deg=Angles(*corrected_deg)
        )

    return Evidence(tuple(map(mirror, evidence.points)))


def _corrected(fit: Fit, change: Change, case: Case, open_from: int | None) -> Change:
    """A slip is taken out of the count, so that the limits stay true: a small one, once it is confirmed."""
    hour_deg, declination_deg, *_ = fit.size_deg(change) if change.cause in _SLIPS else (0.0, 0.0)
    stretch = (1 + fit.values[[t.HOUR_GEAR, t.DECLINATION_GEAR]]).tolist()
    wanted_deg = Angles(hour_deg * stretch[0], declination_deg * stretch[1])
    done = (old.corrected_deg for old in case.evidence.changes if old.index == change.index)
    done_deg, since = next(done, Angles(0.0, 0.0)), fit.evidence.points[change.index :]
    is_unsure = change.index == open_from or since[0].source == "manual"
    is_unchecked = not case.believes_the_owner and all(point.source == "manual" for point in since)
    waits = is_unchecked or (is_unsure and dist(wanted_deg, done_deg) < _SMALL_SLIP_DEG)
    return replace(change, corrected_deg=done_deg if waits else wanted_deg)


def _within_bounds(evidence: Evidence, fit: Fit) -> Evidence:
    """Without the oldest points, if there are too many, or too many changes."""
    count = max(len(evidence.points) - _MOST_POINTS, 0)
    if len(evidence.changes) > _MOST_CHANGES:
        count = max(count, evidence.changes[-_MOST_CHANGES].index)
    if not (count := min(count, len(evidence.points) if evidence.open_from is None else evidence.open_from)):
        return evidence
    lasting = (fit.size_deg(c) for c in evidence.changes if c.index < count and c.cause is not Cause.OUTLIER)
    earlier_deg = np.sum([evidence.earlier_deg, *lasting], axis=0).tolist()
    return Evidence(
        evidence.points[count:],
        tuple(replace(c, index=c.index - count) for c in evidence.changes if c.index >= count),
        evidence.levels,
        evidence.open_from and evidence.open_from - count,
        (earlier_deg[0], earlier_deg[1], earlier_deg[2], earlier_deg[3]),
    )
