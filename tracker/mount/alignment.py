"""What the station has learnt about its own mount."""

from typing import Literal

from msgspec import Struct

from tracker.mount.fit import Fit, Sighting, fit_model, on_sky_deg, residual
from tracker.mount.pointing import Angles

MANUAL_SIGMA_DEG = 0.05
_MAX_SIGHTINGS = 60
_SAME_VISIT_S = 1200


class AlignmentRecord(Struct):
    """As stored. The model is fitted from the sightings whenever they are loaded."""

    version: Literal[1]
    latitude: float
    longitude: float
    sightings: list[Sighting] = []
    homed: list[bool] = []


class Alignment:
    def __init__(self, record: AlignmentRecord) -> None:
        self.record = record
        self.revision = 0
        self.fit: Fit = fit_model(record.latitude, record.sightings)

    def miss(self, sighting: Sighting) -> Angles:
        return residual(self.fit.model, self.record.latitude, sighting)

    def contradicts(self, sighting: Sighting) -> bool:
        """The sun was further from the prediction than the model's and the sighting's errors explain."""
        allowed_deg = 0.01 + 4 * (sighting.sigma_deg + self.fit.uncertainty_deg(sighting))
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
