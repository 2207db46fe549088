"""A sensor that jumps from row to row while the sky, by the other sensors or the night, does not."""

from collections.abc import Iterator

import numpy as np

from tracker.arrays import Floats
from tracker.audit.evidence import episodes, greatest_near, jumps, marked
from tracker.audit.record import Record, sensors_in_words, sentence
from tracker.store.findings import Effect, Finding

_LONGEST_STEP_S, _NIGHT = 600, -0.04
_BY_DAY_W_PER_M2, _AT_NIGHT_SIGMAS, _TIMES_THE_OTHERS = 20.0, 3.0, 4.0
_CALM_COUNTS, _ENOUGH = -0.01, 12.0  # so one spike in a few hundred rows adds up: each has three jumps
_SPIKES_BELOW, _FALSE_FROM_W_PER_M2 = 0.3, 100.0  # of the rows; and of the jumps


def find(record: Record) -> Iterator[Finding]:
    if record.step_s > _LONGEST_STEP_S:
        return
    sizes = {name: jumps(record.times_s, c.w_per_m2, record.step_s) for name, c in record.channels.items()}
    for name, allowed in _allowed(record, sizes):
        excess = sizes[name] - allowed
        evidence = np.where(excess > 0, 1.0, np.where(np.isnan(excess), np.nan, _CALM_COUNTS))
        for episode in _split_at_calm(record, evidence):
            rows = marked(len(excess), slice(*episode[:2]))
            is_bad = rows & (excess > 0)
            size, are_spikes = np.median(sizes[name][is_bad]), is_bad.sum() < _SPIKES_BELOW * rows.sum()
            seen = f"{sensors_in_words([name])} {'has spikes' if are_spikes else 'is noisy'}"
            message = (
                f"{sentence(seen)}: it jumps by about {size:.0f} W/m² while the sky does not. Look for a "
                "loose wire, or interference."
            )
            effect = Effect.FALSE if are_spikes or size > _FALSE_FROM_W_PER_M2 else Effect.SUSPECT
            yield record.finding(
                "unexplained", [name], is_bad if are_spikes else rows, message, effect, episode[2]
            )


def _split_at_calm(record: Record, evidence: Floats) -> Iterator[tuple[int, int, bool]]:
    """One that is open must have been seen in the last hours."""
    for first, end, _, is_open in episodes(evidence, _ENOUGH):
        yield first, end, is_open and bool(record.times_s[-1] - record.times_s[end - 1] < 3 * 3600)


def _allowed(record: Record, sizes: dict[str, Floats]) -> Iterator[tuple[str, Floats]]:
    """The other sensors' jumps are taken to be the beam's, and turned onto each one's own plane."""
    rows = np.flatnonzero(record.sun.up >= _NIGHT)
    sun = record.sun.rows(rows)
    facing = {name: np.maximum(sun.facing(channel.plane), 0.02) for name, channel in record.channels.items()}
    nearby = {name: greatest_near(sizes[name][rows], 2) for name in sizes}
    for name, channel in record.channels.items():
        others = [other for other in nearby if other != name]
        shown = [nearby[other] * np.maximum(facing[name] / facing[other], 1) for other in others]
        by_day = np.max(shown, axis=0) if others not in ([], ["dhi"]) else np.full(len(rows), np.nan)
        if others == ["dni"]:  # it does not see the clouds
            by_day[~(record.channels["dni"].w_per_m2[rows] > 0.7 * sun.clear[0])] = np.nan
        allowed = np.full(len(record.times_s), _AT_NIGHT_SIGMAS * channel.dark_w_per_m2)
        allowed[rows] = by_day * _TIMES_THE_OTHERS + _BY_DAY_W_PER_M2 + 0.05 * np.abs(channel.w_per_m2[rows])
        yield name, allowed
