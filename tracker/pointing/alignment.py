"""What the station has learnt about its own mount."""

import dataclasses
from collections.abc import Sequence
from math import cos, hypot, radians

import numpy as np
from msgspec.structs import replace

from tracker.arrays import Floats
from tracker.mount.geometry import Angles, on_sky_deg
from tracker.pointing import terms as t
from tracker.pointing.fit import Fit, fit_model
from tracker.pointing.optics import SCANS_KEPT
from tracker.pointing.record import AlignmentPoint, AlignmentRecord, Cause, Evidence, ScanOptics

_SURPRISING_SIGMAS = 4.0
_SCANS_TO_LEARN, _FEWEST_TESTS, _MOST_TESTS, _STARTS_AFRESH_DEG = 7, 3, 16, 0.3
_PERCENTILE_OVER_RMS = 1.7  # the 95th; it is 1.73 for errors that are normal on both axes

_SHARP_WITHIN_DEG = 1.0  # an edge this narrow is placed well enough to show the gears' errors

Direction = tuple[float, float, bool]  # the sun's azimuth and elevation, and whether the mount is flipped


class Alignment:
    """The one owner of the record. `revision` counts its changes."""

    def __init__(self, record: AlignmentRecord) -> None:
        self.record = record
        self.revision = 0
        self.frame = t.Frame(record.latitude, record.homes_deg or Angles(0.0, 0.0))
        self.adopt(fit_model(record.evidence, self.frame))

    def adopt(self, fit: Fit) -> None:
        self.fit, self.record.evidence = fit, fit.evidence
        self.scans = [point for point in fit.evidence.points if point.source == "scan"]
        self.refresh()
        error_deg = self.tested_error_deg()
        self.record.tested_error_deg = error_deg and round(error_deg, 4)

    def refresh(self) -> None:
        """After a change to the fit, the counts' corrections or the clock."""
        fit, record = self.fit, self.record
        present = fit.present(record.clock)
        self._terms, self.covariance = present @ fit.values, present @ fit.covariance @ present.T
        mount = fit.present(0) @ fit.values
        stretch = 1 + mount[[t.HOUR_GEAR, t.DECLINATION_GEAR]]
        clock_deg = Angles(*((mount - self._terms)[:2] * stretch).tolist())
        self.model = t.model_of(
            mount, self.frame, fit.evidence.levels.worm_teeth, record.corrected_deg, clock_deg
        )
        self.revision += 1

    def sigma(self, term: int) -> float:
        return float(self.covariance[term, term] ** 0.5)

    def miss(self, point: AlignmentPoint) -> Angles:
        """Seen minus predicted, in today's counts."""
        model, latitude = self.model, self.record.latitude
        shafts = Angles(
            model.shaft_angles(latitude, *point.sun_at_hour_deg, point.is_flipped).hour_deg,
            model.shaft_angles(latitude, *point.sun_at_declination_deg, point.is_flipped).declination_deg,
        )
        seen = np.add(point[1:3], self.record.corrected_deg) - point.corrected_deg
        return Angles(*(seen - model.counts(shafts, point.edges_deg)).tolist())

    def uncertainties_deg(self, suns: Sequence[Direction], time_s: float) -> Floats:
        """One standard deviation of the prediction, for each direction of the sun."""
        return np.asarray(np.einsum("naa->n", self._spread(suns, time_s)) ** 0.5)

    def is_surprised_by(self, point: AlignmentPoint) -> bool:
        spread = self._spread([(*point.sun_at_hour_deg, point.is_flipped)], point.time_s)[0]
        spread += np.diag(self.fit.noise_deg**2 + point.sigma_deg**2)
        miss = np.array(self.miss(point))
        return bool(miss @ np.linalg.solve(spread, miss) > _SURPRISING_SIGMAS**2)

    def tests(self) -> list[AlignmentPoint]:
        """The latest scans, each of which tested a prediction, once the model had had time to learn."""
        evidence, learnt_from = self.fit.evidence, 0
        for change in evidence.changes:
            if change.cause is not Cause.OUTLIER and hypot(*self.fit.size_deg(change)) > _STARTS_AFRESH_DEG:
                learnt_from = change.index
        scans = [point for point in evidence.points[learnt_from:] if point.source == "scan"]
        return [scan for scan in scans[_SCANS_TO_LEARN:] if scan.missed_deg is not None][-_MOST_TESTS:]

    def tested_error_deg(self) -> float | None:
        """The 95th percentile of the pointing error, as the tests put it.

        A test's miss holds the scan's own error, which is taken out. A scan's centre is the mean of two
        edges, and what differs between them shows in the width that it finds.
        """
        if len(tests := self.tests()) < _FEWEST_TESTS:
            return None
        squares, noises = np.array([((scan.missed_deg or 0) ** 2, 2 * scan.sigma_deg**2) for scan in tests]).T
        weights = 1 / (noises + np.median(squares) + 1e-9) ** 2
        mean_square = max(np.average(squares - noises, weights=weights), np.median(squares) / 4)
        optics = self.record.optics
        if all(one.radius_deg.value - one.full_deg.value < _SHARP_WITHIN_DEG for one in optics[-1:]):
            mean_square += np.cov([self._radius_deg(scan) for scan in tests], aweights=weights, bias=True)
        wobble_deg = min((one.wobble_deg for one in optics), default=0.0)
        return float(_PERCENTILE_OVER_RMS * (mean_square + 2 * wobble_deg**2) ** 0.5)

    def _radius_deg(self, scan: AlignmentPoint) -> float:
        """Of the view, on the sky, once the gears that are known have been allowed for."""
        model = self.model
        hour_deg, declination_deg = model.shaft_angles(
            self.record.latitude, *scan.sun_at_hour_deg, scan.is_flipped
        )
        high_deg, low_deg = (
            2 * edge_deg - model.counts(Angles(hour_deg + edge_deg, declination_deg)).hour_deg
            for edge_deg in scan.edges_deg
        )
        return (high_deg - low_deg) / 2 * abs(cos(radians(declination_deg)))

    def tested(self, point: AlignmentPoint) -> AlignmentPoint:
        """A new point, with all that is known at its making."""
        point = point._replace(corrected_deg=self.record.corrected_deg, clock=self.record.clock)
        return point._replace(missed_deg=on_sky_deg(self.miss(point), point.declination_deg))

    def note_optics(self, optics: ScanOptics) -> None:
        self.record.optics = [*self.record.optics, optics][-SCANS_KEPT:]
        self.revision += 1

    def set_clock(self, clock: int) -> None:
        self.record.clock = clock
        self.refresh()

    def note_correction(self, axis_index: int, by_deg: float) -> None:
        """The count was changed, and the tube must go on pointing where it did."""
        corrected_deg = list(self.record.corrected_deg)
        corrected_deg[axis_index] += by_deg
        self.record.corrected_deg = Angles(*corrected_deg)
        evidence = self.fit.evidence
        if evidence.changes and (last := evidence.changes[-1]).index == evidence.open_from:  # so, not twice
            done_deg = Angles(*(deg + by_deg * (i == axis_index) for i, deg in enumerate(last.corrected_deg)))
            evidence = replace(
                evidence, changes=(*evidence.changes[:-1], replace(last, corrected_deg=done_deg))
            )
        self.adopt(dataclasses.replace(self.fit, evidence=evidence))

    def is_homed(self, axis_index: int) -> bool:
        return bool(self.record.homed) and self.record.homed[axis_index]

    def set_homed(self, axis_index: int, is_homed: bool) -> None:
        self.record.homed = [is_homed if index == axis_index else self.is_homed(index) for index in range(2)]
        self.revision += 1

    def clear(self) -> None:
        self.record = replace(
            self.record,
            corrected_deg=Angles(0.0, 0.0),
            clock=0,
            homed=[],
            optics=[],
            earlier_backlash_deg=None,
        )
        self.adopt(fit_model(Evidence(), self.frame))

    def _spread(self, suns: Sequence[Direction], time_s: float) -> Floats:
        azimuths_deg, elevations_deg, flipped = np.tile(np.array(suns, dtype=np.float64).T[:, None], (2, 1))
        rows = t.Rows(azimuths_deg, azimuths_deg, elevations_deg, np.zeros((2, len(suns))), flipped[0])
        teeth = self.fit.evidence.levels.worm_teeth
        slopes = t.predict(self._terms, np.zeros((t.CHANGEABLE, 1)), rows, self.frame, teeth).slopes
        days = abs(time_s - self.scans[-1].time_s) / 86400 if self.scans else 0.0
        drift = 2 * self.fit.drift_deg_after_a_day**2 * days * np.eye(2)
        return np.asarray(np.einsum("ant,bnt->nab", slopes @ self.covariance, slopes) + drift)
