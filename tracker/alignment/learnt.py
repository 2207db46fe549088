"""What the station has learnt about its own mount."""

from statistics import median
from typing import Literal

from msgspec import Struct

from tracker.alignment.fit import Fit, Sighting, fit_model, on_sky_deg, residual
from tracker.config.settings import MountSettings
from tracker.mount.pointing import Angles

MANUAL_SIGMA_DEG = 0.05
_MAX_SIGHTINGS = 60
_SAME_VISIT_S = 1200
_BACKLASHES_KEPT, _BACKLASH_NOISE_DEG = 15, 0.005


class AlignmentRecord(Struct):
    """As stored. The model is fitted from the sightings whenever they are loaded."""

    version: Literal[1]
    latitude: float
    longitude: float
    sightings: list[Sighting] = []
    homed: list[bool] = []
    backlashes_deg: list[Angles] = []
    clock_was_verified: bool = True  # at the last scan


class Alignment:
    def __init__(self, record: AlignmentRecord) -> None:
        self.record = record
        self.revision = 0
        self.fit: Fit = fit_model(record.latitude, record.sightings)

    @property
    def scans(self) -> list[Sighting]:
        return [sighting for sighting in self.record.sightings if sighting.source == "scan"]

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

    def forget_manual_points(self) -> None:
        if len(self.scans) < len(self.record.sightings):
            self._refit(self.scans)

    def start_afresh(self, sighting: Sighting) -> None:
        self._refit([sighting])

    def miss(self, sighting: Sighting) -> Angles:
        return residual(self.fit.model, self.record.latitude, sighting)

    def contradicts(self, sighting: Sighting) -> bool:
        """The sun was further from the prediction than the model's and the sighting's errors explain."""
        misses_deg = [on_sky_deg(self.miss(old), old.declination_deg) for old in self.scans]
        scatter_deg = max(
            sighting.sigma_deg, median(misses_deg or [0.0])
        )  # a mount that flexes scatters more
        allowed_deg = 4 * (scatter_deg + self.fit.uncertainty_deg(sighting))
        return on_sky_deg(self.miss(sighting), sighting.declination_deg) > allowed_deg

    def add(self, sighting: Sighting) -> None:
        self._refit([*self.record.sightings, sighting][-_MAX_SIGHTINGS:])

    def add_manual(self, sighting: Sighting) -> None:
        """The person on the roof is believed: over their last try, and over the old offsets."""
        self._refit(
            [
                old
                for old in self.record.sightings
                if old.source != "manual" or abs(old.time_s - sighting.time_s) > _SAME_VISIT_S
            ]
        )
        if self.contradicts(sighting):
            self.shift(self.miss(sighting))
        self.add(sighting)

    def shift(self, by: Angles) -> None:
        """The axes' zeros have moved. Changes the offsets, and keeps what is known of the mount's shape."""
        self._refit(
            [
                old._replace(
                    hour_deg=old.hour_deg + by.hour_deg,
                    declination_deg=old.declination_deg + by.declination_deg,
                )
                for old in self.record.sightings
            ]
        )

    def note_homing(self, axis_index: int, correction_deg: float) -> None:
        """An axis's first homing moves its zero to the switch; later ones restore lost steps."""
        homed = self.record.homed = self.record.homed or [False, False]
        if not homed[axis_index]:
            homed[axis_index] = True
            self.shift(Angles(*(correction_deg * (index == axis_index) for index in range(2))))

    def clear(self) -> None:
        self.record = AlignmentRecord(1, self.record.latitude, self.record.longitude)
        self._refit([])

    def _refit(self, sightings: list[Sighting]) -> None:
        self.record.sightings = sightings
        self.fit = fit_model(self.record.latitude, sightings)
        self.revision += 1
