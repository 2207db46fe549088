"""A disagreement that no cause fits. It says what was seen, and blames one sensor only if the rest agree."""

from math import exp

import numpy as np
from msgspec import structs

from tracker.audit import scale, snow
from tracker.audit.hypothesis import GROSS, Diagnosis, fitted
from tracker.audit.record import sensors_in_words, sentence
from tracker.audit.relations import LOWEST_SUN, WORDS, Relation, cost, misses
from tracker.audit.scene import Scene
from tracker.store.findings import Effect, Finding, Span, united
from tracker.store.samples import QUANTITIES

_CLEARLY_BETTER = 0.5  # in the cost of each block
_NOTHING_W_PER_M2, _DEAD_FOR_S, _READINGS_TRIED = 3.0, 1800, 120
_ADVICE = "Look for dew, frost, dirt or a shadow, and check the wiring."


def culprits(failing: Scene, relation: Relation) -> tuple[str, ...]:
    """Those for which some other reading, block by block, would make everything agree best."""
    sun, left = failing.sun, {}
    for name in relation.quantities:
        most = sun.outside_w_per_m2 * (1 if name == "dni" else sun.facing(failing.planes[name]) + 0.1)
        others = failing.with_light({name: np.linspace(0, 1, _READINGS_TRIED)[:, None] ** 1.5 * most})
        left[name] = cost(misses(others)).min(axis=0).mean()
    return tuple(name for name in left if left[name] < min(left.values()) + _CLEARLY_BETTER)


def diagnose(failing: Scene, whole: Scene, relation: Relation, names: tuple[str, ...]) -> Diagnosis:
    """`failing` has blocks that fail the relation, and `whole` every block of their stretch."""
    sensors, by_day = sentence(sensors_in_words(names)), failing.rows(failing.sun.up > LOWEST_SUN)
    if len(names) > 1:
        return Diagnosis(
            "unexplained", f"{sensors} disagree: {WORDS[relation.kind]}. {_ADVICE}", Effect.SUSPECT
        )
    if relation.kind == "dark" or not len(by_day.times_s):
        values = failing.light[names[0]]
        message = (
            f"{sensors} reads from {values.min():.0f} to {values.max():.0f} W/m² while the sun is down or "
            "nearly so. Check its wiring, the clock and the site, and look for a stray light."
        )
        return Diagnosis("unexplained", message, Effect.SUSPECT)
    middle = np.median(by_day.light[names[0]])
    if middle < -_NOTHING_W_PER_M2:
        return Diagnosis("unexplained", f"{sensors} reads below zero by day. Check its wiring.", Effect.FALSE)
    share = 0.0 if middle < _NOTHING_W_PER_M2 else exp(*fitted(scale.steady_share(names), by_day))
    if snowed := snow.diagnose(whole, names, share):
        return snowed
    if share < scale.DEAD_BELOW and len(by_day.times_s) * failing.step_s >= _DEAD_FOR_S:
        return scale.dead(names)
    seen = f"reads wrongly: {WORDS[relation.kind]}"
    if abs(share - 1) > 0.05:
        seen = f"reads about {share:.0%} of what the other sensors and the sky imply, for no clear reason"
    is_gross = relation.kind in ("bright", "dim") or not 1 / GROSS < share < GROSS
    return Diagnosis(
        "unexplained", f"{sensors} {seen}. {_ADVICE}", Effect.FALSE if is_gross else Effect.SUSPECT
    )


def reconciled(findings: list[Finding]) -> list[Finding]:
    """Where one sensor after another is blamed for the same hours, they are only known to disagree."""
    result: list[Finding] = []
    latest = None
    for finding in sorted(findings, key=lambda finding: finding.spans_s):
        if (finding.test, finding.effect) != ("unexplained", Effect.SUSPECT):
            result.append(finding)
        elif latest is None or not _is_same_time(result[latest].spans_s[0], finding.spans_s[0]):
            latest = len(result)
            result.append(finding)
        else:
            one = result[latest]
            names = tuple(dict.fromkeys((*one.quantities, *finding.quantities)))
            names = tuple(sorted(names, key=[*QUANTITIES, *names].index))
            result[latest] = structs.replace(
                one,
                quantities=names,
                spans_s=tuple(united(one.spans_s + finding.spans_s)),
                days=tuple(sorted({*one.days, *finding.days})),
                message=one.message
                if names == one.quantities
                else f"{sentence(sensors_in_words(names))} disagree. {_ADVICE}",
                is_open=one.is_open or finding.is_open,
            )
    return result


def _is_same_time(one: Span, other: Span) -> bool:
    return min(one[1], other[1]) - max(one[0], other[0]) > (max(one[1], other[1]) - min(one[0], other[0])) / 2


def either(one: Diagnosis, other: Diagnosis) -> Diagnosis:
    """For two causes that the data cannot tell apart."""
    return Diagnosis(
        one.test if one.test == other.test else "unexplained",
        f"The readings disagree, and two causes fit. Either: {one.message} Or: {other.message}",
        one.effect if one.effect is other.effect else Effect.SUSPECT,
    )
