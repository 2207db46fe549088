"""A scan on a toy mount, with no station round it: the simulator's tube, under any sky.

It takes milliseconds.
"""

import random
from functools import cache
from math import cos, hypot, pi, sin

import numpy as np
import pandas as pd

from tests.support import SHARED_DATA
from tracker.acquisition.procedure import Look, ProcedureError
from tracker.acquisition.procedures import require_usable
from tracker.acquisition.reference_cells import Sky
from tracker.acquisition.scan import Scan
from tracker.acquisition.scan_fit import fit_scan
from tracker.mount.geometry import Angles
from tracker.pointing.optics import Optics
from tracker.sim.mechanics import tube

TUBE_SETTINGS = Optics(2.43, 2.04, 0.0, (0.0, 0.0))
SPEEDS_DEG_PER_S, SUN_DEG_PER_S, SHRINK, TICKS = (0.047, 0.125), 1 / 240, cos(0.3), 4
SENSORS = {
    "tube": {},
    "tube, 1° of play": {"play_deg": (1.0, 1.0)},
    "tube, 0.1° of wobble": {"wobble_deg": 0.1},
    "pyrheliometer, 1.7 s": {"slope_deg": 1.0, "lag_s": 1.7},
    "pyrheliometer, 5 s": {"slope_deg": 1.0, "lag_s": 5.0},
}


def scan_trace(
    centre=(0.0, 0.0),
    slope_deg=None,
    lag_s=0.0,
    play_deg=(0.05, 0.05),
    wobble_deg=0.0,
    sky=lambda _: 900.0,
    seed=0,
    jammed=(),
):
    """The scan is told only of the sample's tube.

    `sky` gives the beam at each second, or NaN for no reading.
    """
    rng, table, lag = random.Random(seed), tube.response_table(2.48, slope_deg), tube.Lag(lag_s or 1e-9)
    waves = [
        [(rng.uniform(2, 150), rng.uniform(0, 2 * pi)) for _ in range(3)] + [(rng.uniform(2, 9), 0)]
        for _ in range(2)
    ]
    motors, shafts, last_dni = [0.0, 0.0], [-play_deg[0] / 2, 0.0], 900.0
    steps = Scan(TUBE_SETTINGS, (SHRINK, 1.0), 6.0).run()
    aim = next(steps)
    for second in range(3000):
        last_dni = dni if (dni := sky(second)) == dni else last_dni
        for tick in range(TICKS):
            time_s = second + (tick + 1) / TICKS
            goal, off = Angles(time_s * SUN_DEG_PER_S, 0.0), []
            for i, speed in enumerate(SPEEDS_DEG_PER_S):
                if aim[i] is not None:
                    motors[i] += min(max(goal[i] + aim[i] - motors[i], -speed / TICKS), speed / TICKS)
                if i not in jammed:
                    shafts[i] = min(max(shafts[i], motors[i] - play_deg[i] / 2), motors[i] + play_deg[i] / 2)
                gust = (
                    wobble_deg
                    * sum(sin(2 * pi * time_s / period + phase) for period, phase in waves[i])
                    / 2**0.5
                )
                off.append(shafts[i] + gust - goal[i] - centre[i])
            beam = lag.follow(
                time_s, last_dni * table[min(round(hypot(off[0] * SHRINK, off[1]) / tube.STEP_DEG), 3999)]
            )
        if dni == dni:
            is_there = all(aim[i] is None or abs(goal[i] + aim[i] - motors[i]) < 0.05 for i in range(2))
            here, noisy = Angles(*motors), beam + rng.gauss(0, 0.3)
            try:
                aim = steps.send(Look(time_s, here, here, goal, noisy, Sky(40, 900, None), is_there))
            except StopIteration as ending:
                return ending.value
    raise AssertionError("the scan never ended")


def scanned(**truth):
    return fit_scan(scan_trace(**truth), TUBE_SETTINGS)


@cache
def davos():
    """The beam each second, with NaN in its gaps."""
    table = pd.read_csv(SHARED_DATA / "davos_1s_2025-10-02_03.csv", index_col="time", parse_dates=True)
    return table.dni.fillna(table.dni_2).resample("s").first()


def davos_starts(day, every_s):
    """The seconds at which the station would begin a scan: the beam has been strong and steady for a
    while."""
    beam = davos()
    recent = beam.rolling(35)
    is_steady = (beam > 150) & (recent.max() < 1.03 * recent.min()) & (beam.index.day == day)
    is_steady &= beam[::-1].rolling(600, min_periods=1).count()[::-1] > 590
    return [at for at in np.flatnonzero(is_steady) if at % every_s == 0]


def on_davos(starts, **truth):
    """For each scan that counts: its error, and its own estimate of that."""
    beam, kept = davos().to_numpy(), []
    for at in starts:
        centre = (random.Random(int(at)).uniform(-0.2, 0.2), random.Random(int(at) + 1).uniform(-0.2, 0.2))
        try:
            fit = scanned(
                centre=centre,
                sky=lambda second, at=at: beam[min(at + second, len(beam) - 1)],
                seed=int(at),
                **truth,
            )
            require_usable(fit)
        except ProcedureError:
            continue
        kept.append((hypot((fit.centre[0] - centre[0]) * SHRINK, fit.centre[1] - centre[1]), fit.sigma_deg))
    return np.array(kept).reshape(-1, 2)
