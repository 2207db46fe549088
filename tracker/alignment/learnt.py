"""What the station has learnt about its own mount."""

import dataclasses
from collections.abc import Sequence
from math import cos, hypot, radians
from statistics import fmean, median, pvariance

import numpy as np
from msgspec.structs import replace

from tracker.alignment import terms as t
from tracker.alignment.fit import Fit, fit_model
from tracker.alignment.record import AlignmentRecord, Cause, Evidence, Sighting
from tracker.arrays import Floats
from tracker.config.settings import MountSettings
from tracker.mount.pointing import Angles, on_sky_deg

_BACKLASHES_KEPT, _BACKLASH_NOISE_DEG = 15, 0.005
_SURPRISING_SIGMAS = 4.0
_SCANS_TO_LEARN, _FEWEST_TESTS, _MOST_TESTS, _STARTS_AFRESH_DEG = 7, 3, 16, 0.3
_PERCENTILE_OVER_RMS = 1.7  # the 95th; it is 1.73 for errors that are normal on both axes

Direction = tuple[float, float]


class Alignment:
    """`revision` counts the changes to the record, and `epoch` those that spoil a fit in progress."""

    def __init__(self, record: AlignmentRecord) -> None:
        self.record = record
        self.revision = self.epoch = 0
        self.frame = t.Frame(record.latitude, record.homes_deg or Angles(0.0, 0.0))
        self.adopt(fit_model(record.evidence, self.frame))

    def adopt(self, fit: Fit) -> None:
        self.fit, self.record.evidence = fit, fit.evidence
        self.scans = [sighting for sighting in fit.evidence.sightings if sighting.source == "scan"]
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

    def miss(self, sighting: Sighting) -> Angles:
        """Seen minus predicted, in today's counts."""
        model, latitude = self.model, self.record.latitude
        shafts = Angles(
            model.shaft_angles(latitude, *sighting.sun_at_hour_deg).hour_deg,
            model.shaft_angles(latitude, *sighting.sun_at_declination_deg).declination_deg,
        )
        seen = np.add(sighting[1:3], self.record.corrected_deg) - sighting.corrected_deg
        return Angles(*(seen - model.counts(shafts, sighting.edges_deg)).tolist())

    def uncertainties_deg(self, suns: Sequence[Direction], time_s: float) -> Floats:
        """One standard deviation of the prediction, for each direction of the sun."""
        return np.asarray(np.einsum("naa->n", self._spread(suns, time_s)) ** 0.5)

    def is_surprised_by(self, sighting: Sighting) -> bool:
        spread = self._spread([sighting.sun_at_hour_deg], sighting.time_s)[0]
        spread += np.diag(self.fit.noise_deg**2 + sighting.sigma_deg**2)
        miss = np.array(self.miss(sighting))
        return bool(miss @ np.linalg.solve(spread, miss) > _SURPRISING_SIGMAS**2)

    def tests(self) -> list[Sighting]:
        """The latest scans, each of which tested a prediction, once the model had had time to learn."""
        evidence, learnt_from = self.fit.evidence, 0
        for change in evidence.changes:
            if change.cause is not Cause.WILD and hypot(*self.fit.size_deg(change)) > _STARTS_AFRESH_DEG:
                learnt_from = change.index
        scans = [sighting for sighting in evidence.sightings[learnt_from:] if sighting.source == "scan"]
        return [scan for scan in scans[_SCANS_TO_LEARN:] if scan.missed_deg is not None][-_MOST_TESTS:]

    def tested_error_deg(self) -> float | None:
        """The 95th percentile of the pointing error, as the tests put it.

        A scan's centre is the mean of two edges. What differs between them shows in the width that it finds.
        """
        if len(tests := self.tests()) < _FEWEST_TESTS:
            return None
        mean_square = fmean((scan.missed_deg or 0) ** 2 for scan in tests) + pvariance(
            map(self._radius_deg, tests)
        )
        return float(_PERCENTILE_OVER_RMS * mean_square**0.5)

    def _radius_deg(self, scan: Sighting) -> float:
        """Of the view, on the sky, once the gears that are known have been allowed for."""
        model = self.model
        hour_deg, declination_deg = model.shaft_angles(self.record.latitude, *scan.sun_at_hour_deg)
        high_deg, low_deg = (
            2 * edge_deg - model.counts(Angles(hour_deg + edge_deg, declination_deg)).hour_deg
            for edge_deg in scan.edges_deg
        )
        return (high_deg - low_deg) / 2 * cos(radians(declination_deg))

    def tested(self, sighting: Sighting) -> Sighting:
        """A new sighting, with all that is known at its making."""
        sighting = sighting._replace(corrected_deg=self.record.corrected_deg, clock=self.record.clock)
        return sighting._replace(missed_deg=on_sky_deg(self.miss(sighting), sighting.declination_deg))

    def backlash_deg(self, mount: MountSettings) -> list[float]:
        """As the scans measured it, where that clearly differs from the setting."""
        backlashes_deg = [axis.backlash_deg for axis in mount.axes]
        if len(self.record.backlashes_deg) >= 3:
            for index, measured_deg in enumerate(map(median, zip(*self.record.backlashes_deg, strict=True))):
                if abs(measured_deg - backlashes_deg[index]) > _BACKLASH_NOISE_DEG:
                    backlashes_deg[index] = max(measured_deg, 0.0)
        return backlashes_deg

    def note_backlash(self, backlash: Angles) -> None:
        self.record.backlashes_deg = [*self.record.backlashes_deg, backlash][-_BACKLASHES_KEPT:]
        self.revision += 1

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
            self.record, corrected_deg=Angles(0.0, 0.0), clock=0, homed=[], backlashes_deg=[]
        )
        self.epoch += 1
        self.adopt(fit_model(Evidence(), self.frame))

    def _spread(self, suns: Sequence[Direction], time_s: float) -> Floats:
        azimuths_deg, elevations_deg = np.tile(np.transpose(suns)[:, None], (2, 1))
        rows = t.Rows(azimuths_deg, azimuths_deg, elevations_deg, np.zeros((2, len(suns))))
        teeth = self.fit.evidence.levels.worm_teeth
        slopes = t.predict(self._terms, np.zeros((t.CHANGEABLE, 1)), rows, self.frame, teeth).slopes
        days = abs(time_s - self.scans[-1].time_s) / 86400 if self.scans else 0.0
        drift = 2 * self.fit.drift_deg_after_a_day**2 * days * np.eye(2)
        return np.asarray(np.einsum("ant,bnt->nab", slopes @ self.covariance, slopes) + drift)
