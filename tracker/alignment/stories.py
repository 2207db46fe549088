"""Explains a surprising sighting: fits each story that could account for it, and takes the likeliest.

A story stays open, and may be exchanged for another, until later scans have borne it out.
"""

from collections.abc import Iterator
from math import dist
from typing import NamedTuple

from msgspec.structs import replace

from tracker.alignment import terms as t
from tracker.alignment.fit import Fit, fit_model
from tracker.alignment.record import Cause, Change, Evidence, Sighting
from tracker.mount.pointing import Angles

MOST_SIGHTINGS, SMALL_SLIP_DEG = 120, 5.0
# How unlikely each is beforehand, in nats.
_COSTS = {
    Cause.HOUR_SLIP: 3.0,
    Cause.DECLINATION_SLIP: 4.0,
    Cause.MOVED: 4.0,
    Cause.WILD: 5.0,
    Cause.BOTH_SLIPPED: 7.0,
    Cause.DISTURBED: 11.0,
}
_COST_OF_REVERSAL, _DECISIVE = 4.0, 3.0
_SLIPS = (Cause.HOUR_SLIP, Cause.DECLINATION_SLIP, Cause.BOTH_SLIPPED, Cause.DISTURBED)
_BORNE_OUT_AFTER_S, _MOST_SCANS_OPEN = 600, 4


class Case(NamedTuple):
    """`suspect_from` is the index of the first sighting that surprised, if one did."""

    evidence: Evidence
    before: Fit
    suspect_from: int | None
    reach_deg: Angles
    invites_reversal: tuple[
        bool, ...
    ]  # its switch makes no sense, or it is already turned against its setting


class Story(NamedTuple):
    fit: Fit
    cost: float
    mirrored_axis: int | None = None


class Verdict(NamedTuple):
    """`correction_deg` is to be added to the counts, before any mirroring."""

    fit: Fit
    correction_deg: Angles
    mirrored_axis: int | None
    settled: list[tuple[Cause, list[float]]]


def judge(case: Case) -> Verdict:
    stories = sorted(_stories(case), key=lambda story: story.cost)
    best, lead = stories[0], stories[1].cost - stories[0].cost if stories[1:] else _DECISIVE
    fit = best.fit
    if fit.evidence.changes != case.evidence.changes:
        fit = fit_model(fit.evidence, fit.frame, tunes=True, start=fit.values)
    evidence, settled = fit.evidence, []
    was_open_from = evidence.open_from if evidence.open_from is not None else case.suspect_from
    fresh = [] if was_open_from is None else [c for c in evidence.changes if c.index >= was_open_from]
    open_from = None
    if fresh and not _is_borne_out(evidence.sightings[fresh[-1].index :], lead):
        open_from = fresh[-1].index
    elif evidence.sightings and evidence.sightings[-1].source == "glimpse":
        open_from = len(evidence.sightings) - 1 if fresh or was_open_from is None else was_open_from
    settled = [(c.cause, fit.size_deg(c)) for c in fresh if open_from is None or c.index < open_from]
    changes = tuple(
        _with_correction(fit, change, case.evidence, open_from) if change in fresh else change
        for change in evidence.changes
    )
    hour_deg, declination_deg = (
        sum(c.corrected_deg[axis] for c in changes)
        - sum(c.corrected_deg[axis] for c in case.evidence.changes)
        for axis in range(2)
    )
    evidence = _without_the_oldest(replace(evidence, changes=changes, open_from=open_from), fit)
    if evidence != fit.evidence:
        fit = fit_model(evidence, fit.frame, start=fit.values)
    return Verdict(fit, Angles(hour_deg, declination_deg), best.mirrored_axis, settled)


def _stories(case: Case) -> Iterator[Story]:
    evidence, open_from = case.evidence, case.evidence.open_from

    def told(changes: tuple[Change, ...], tunes: bool = False) -> Story:
        fit = fit_model(replace(evidence, changes=changes), case.before.frame, tunes, case.before.values)
        return Story(fit, fit.cost + sum(_COSTS[change.cause] for change in changes))

    yield told(evidence.changes, tunes=True)
    is_young = sum(sighting.source == "scan" for sighting in evidence.sightings) < 3
    if open_from is None and case.suspect_from is None and not is_young:
        return
    if open_from is not None:  # the same surprise, from another cause or none
        closed = tuple(change for change in evidence.changes if change.index < open_from)
        last = evidence.changes[-1] if len(closed) < len(evidence.changes) else None
        others = _changes_at(evidence, open_from, last.reach_deg if last else case.reach_deg)
        yield from (
            told((*closed, other), is_young) for other in others if not last or other.cause != last.cause
        )
        if last and closed:
            yield told(closed, tunes=True)
    if case.suspect_from not in (None, open_from) and case.suspect_from is not None:  # or a new one
        for change in _changes_at(evidence, case.suspect_from, case.reach_deg):
            yield told((*evidence.changes, change), is_young)
    if evidence.changes:  # what looked like mishaps was the mount's nature all along
        yield told((), tunes=True)
    for axis in range(2):
        fit = fit_model(_mirrored(evidence, axis, case.before.frame), case.before.frame, tunes=True)
        yield Story(fit, fit.cost + _COST_OF_REVERSAL * (-1 if case.invites_reversal[axis] else 1), axis)


def _changes_at(evidence: Evidence, index: int, reach_deg: Angles) -> list[Change]:
    causes = list(_COSTS)
    if evidence.sightings[index].source == "manual":  # the person on the roof is believed
        causes = [Cause.BOTH_SLIPPED]
    elif index == 0:
        causes = [Cause.HOUR_SLIP, Cause.DECLINATION_SLIP]
    return [Change(cause, index, reach_deg) for cause in causes]


def _mirrored(evidence: Evidence, axis: int, frame: t.Frame) -> Evidence:
    """The same counts, read for a motor that turns the other way."""

    def mirror(old: Sighting) -> Sighting:
        counts_deg, corrected_deg = [old.hour_deg, old.declination_deg], list(old.corrected_deg)
        counts_deg[axis], corrected_deg[axis] = (
            2 * frame.homes_deg[axis] - counts_deg[axis],
            -corrected_deg[axis],
        )
        return old._replace(
            hour_deg=counts_deg[0], declination_deg=counts_deg[1], corrected_deg=Angles(*corrected_deg)
        )

    return Evidence(tuple(map(mirror, evidence.sightings)))


def _is_borne_out(since: tuple[Sighting, ...], lead: float) -> bool:
    scans_s = [sighting.time_s for sighting in since if sighting.source == "scan"]
    is_repeated = bool(scans_s) and scans_s[-1] - scans_s[0] >= _BORNE_OUT_AFTER_S
    return (
        since[0].source == "manual" or len(scans_s) >= _MOST_SCANS_OPEN or (is_repeated and lead >= _DECISIVE)
    )


def _with_correction(fit: Fit, change: Change, before: Evidence, open_from: int | None) -> Change:
    """A slip is taken out of the count, so that the limits stay true: a small one, once it is settled."""
    hour_deg, declination_deg, *_ = fit.size_deg(change) if change.cause in _SLIPS else (0.0, 0.0)
    stretch = (1 + fit.values[[t.HOUR_GEAR, t.DECLINATION_GEAR]]).tolist()
    wanted_deg = Angles(hour_deg * stretch[0], declination_deg * stretch[1])
    done_deg = next(
        (old.corrected_deg for old in before.changes if old.index == change.index), Angles(0.0, 0.0)
    )
    is_unsure = change.index == open_from or fit.evidence.sightings[change.index].source == "manual"
    is_small = dist(wanted_deg, done_deg) < SMALL_SLIP_DEG
    return replace(change, corrected_deg=done_deg if is_unsure and is_small else wanted_deg)


def _without_the_oldest(evidence: Evidence, fit: Fit) -> Evidence:
    if len(evidence.sightings) <= MOST_SIGHTINGS or evidence.open_from == 0:
        return evidence
    earlier_deg = list(evidence.earlier_deg)
    for change in evidence.changes:
        if change.index == 0 and change.cause is not Cause.WILD:
            earlier_deg = [was + by for was, by in zip(earlier_deg, fit.size_deg(change), strict=True)]
    return Evidence(
        evidence.sightings[1:],
        tuple(replace(change, index=change.index - 1) for change in evidence.changes if change.index),
        evidence.levels,
        evidence.open_from and evidence.open_from - 1,
        (earlier_deg[0], earlier_deg[1], earlier_deg[2], earlier_deg[3]),
    )
