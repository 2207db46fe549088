"""Runs every test, each on what the others have left."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from msgspec import structs

from tracker.arrays import in_spans
from tracker.audit import agreement, frozen, noise, shade, soiling, stuck_tracker, thermometer
from tracker.audit.record import Record
from tracker.audit.scene import Scene, scene_of
from tracker.irradiance.dirt import ClearDay
from tracker.sky import Site
from tracker.sky.sun import SECONDS_PER_DEGREE
from tracker.store.findings import Effect, Finding, united, within

_SAME_FAULT_WITHIN_DAYS = 3


class Earlier(NamedTuple):
    """What our own station knows already. Times are in order."""

    findings: Sequence[Finding] = ()
    clear_days: Sequence[ClearDay] = ()
    cleanings_s: Sequence[float] = ()
    calibrated_from_s: Sequence[float] = ()


def judge(record: Record) -> list[Finding]:
    """In order of their start."""
    return judge_fully(record, Earlier())[0]


def judge_fully(record: Record, earlier: Earlier) -> tuple[list[Finding], list[ClearDay]]:
    """Also sums up the record's clear days, for later audits."""
    if len(record.times_s) < 3 or not record.channels:
        return [], []
    known = earlier.findings
    findings = list(thermometer.find(record))
    record = thermometer.mended(record, findings)
    symptoms, scene = _symptoms(record, known)
    disagreements, scene = agreement.find(scene)
    if (
        symptoms and disagreements
    ):  # a wrong sun can look like shade, and a dead cell makes the others look noisy
        symptoms = _symptoms(record.without(disagreements), known)[0]
    findings += [*symptoms, *stuck_tracker.to_the_minute(record, stuck_tracker.dark_beam(scene))]
    others = [finding for finding in disagreements if not _may_be_dirt(finding)]
    scene = scene_of(record.without([*(f for f in findings if f.test != "thermometer"), *others]))
    days = soiling.clear_days(scene)
    return joined([*findings, *_with_dirt(scene, days, disagreements, earlier)]), days


def _may_be_dirt(finding: Finding) -> bool:
    is_slight = finding.effect is Effect.SUSPECT and len(finding.quantities) == 1
    return is_slight and finding.test in ("scale", "soiling", "level", "unexplained")


def _with_dirt(
    scene: Scene, days: list[ClearDay], disagreements: list[Finding], earlier: Earlier
) -> list[Finding]:
    """Dirt that has grown until the sensors disagree is one finding, and so is a step."""
    days = [*(day for day in earlier.clear_days if day.noon_s < scene.times_s[0]), *days]
    findings = [*disagreements]
    for name in [name for name in scene.light if name != "dhi"]:
        restarts_s = [*earlier.cleanings_s, *earlier.calibrated_from_s]
        for dirt, has_grown in soiling.find(scene, name, days, restarts_s):
            same = [
                f
                for f in findings
                if _may_be_dirt(f) and f.quantities == (name,) and within(f.spans_s, *dirt.spans_s[0])
            ]
            if has_grown:
                findings = [
                    structs.replace(f, test=dirt.test, message=dirt.message) if f in same else f
                    for f in findings
                ]
            findings += [dirt] * (has_grown or not same)
    return [_ended_by_cleaning(finding, earlier.cleanings_s, scene.site) for finding in findings]


def _ended_by_cleaning(finding: Finding, cleanings_s: Sequence[float], site: Site) -> Finding:
    """Unless it has been seen again on a later day."""
    from_s, seen_s = (
        finding.spans_s[0][0],
        max(finding.days, default=0) * 86400 - site.longitude * SECONDS_PER_DEGREE,
    )
    if finding.test != "soiling" or not (later_s := [s for s in cleanings_s if max(from_s, seen_s) < s]):
        return finding
    return structs.replace(finding, spans_s=tuple(within(finding.spans_s, from_s, later_s[0])), is_open=False)


def joined(findings: Iterable[Finding]) -> list[Finding]:
    """A fault that is seen again within a few days is one finding. It keeps the words of its longest part."""
    result: list[Finding] = []
    latest: dict[tuple[str, str], int] = {}
    for finding in sorted(findings, key=lambda finding: finding.spans_s[0]):
        at = latest.get(kind := (finding.key, finding.effect))
        reach_days = 366 if finding.test == "shade" else _SAME_FAULT_WITHIN_DAYS
        if at is None or finding.spans_s[0][0] - result[at].spans_s[-1][1] > reach_days * 86400:
            latest[kind] = len(result)
            result.append(finding)
            continue
        earlier = result[at]
        result[at] = structs.replace(
            finding if finding.is_open or len(finding.days) >= len(earlier.days) else earlier,
            spans_s=tuple(united(earlier.spans_s + finding.spans_s)),
            days=tuple(sorted({*earlier.days, *finding.days})),
            is_open=finding.is_open or earlier.is_open,
        )
    return result


def _symptoms(record: Record, known: Sequence[Finding]) -> tuple[list[Finding], Scene]:
    """What shows in a sensor's own pattern; and the scene without it."""
    findings = list(frozen.find(record))
    findings += noise.find(record.without(findings))
    findings += shade.find(record.without(findings), [f for f in known if f.test == "shade"])
    scene = scene_of(record.without(findings))
    for finding in stuck_tracker.unshaded_diffuse(scene):
        findings.append(finding)
        dhi = np.where(in_spans(scene.times_s, finding.spans_s), np.nan, scene.light["dhi"])
        scene = replace(scene, light=scene.light | {"dhi": dhi})
    return findings, scene
