"""The latest irradiance: exactly as `export` would give it, or roughly and at once."""

from collections import deque
from collections.abc import Callable, Sequence
from math import prod

import numpy as np

from sensors.instrument import STANDARD_C
from tracker.config.settings import QUANTITY_OF
from tracker.errors import StationError
from tracker.irradiance.calibrations import Calibration
from tracker.irradiance.converter import Converter
from tracker.irradiance.judgements import Judgements
from tracker.store.sample_reader import RawBlock
from tracker.store.samples import QUANTITIES, Layout, Sample, column_name, column_names, extra_channels

_STALE_AFTER_S = 5

Values = list[float | None]


class Live:
    def __init__(
        self,
        layout: Layout,
        calibrations: Callable[[], Sequence[Calibration]],
        judgements: Callable[[], Judgements],
    ) -> None:
        self._layout, self._calibrations, self._judgements = layout, calibrations, judgements
        self._extras, self._reach_s = extra_channels([layout]), layout.reach_s
        self._recent: deque[Sample] = deque(maxlen=2 * self._reach_s + 1)
        self.add = self._recent.append
        self._converted: tuple[Sample | None, Values] = (None, [])
        self._sensors = [
            (name, sensor, [entry for entry in layout.columns[name] if entry[1].name != "temp_c"])
            for name, sensor in layout.sensors.items()
            if name in QUANTITY_OF
        ]

    def rough_w_per_m2(self, sample: Sample) -> dict[str, float]:
        """Of the beam, global and poa channels: uncalibrated, unconcentrated, and less any known offset."""
        light, offsets = {}, self._judgements().offsets_w_per_m2
        for name, sensor, columns in self._sensors:
            readings = {
                s.name: count * s.per_count for at, s in columns if (count := sample.counts[at]) is not None
            }
            if len(readings) == len(columns):
                readings["temp_c"] = STANDARD_C
                light[name] = sensor.irradiance(readings) / sensor.concentration - offsets.get(name, 0.0)
        return light

    def latest_rough_w_per_m2(self) -> dict[str, float]:
        return self.rough_w_per_m2(self._recent[-1]) if self._recent else {}

    def status(self, now_s: float) -> dict[str, object]:
        values = self._values(now_s)
        extras = dict(zip(self._extras, values[len(QUANTITIES) :], strict=True))
        sample = self._recent[-1] if self._recent else None
        age_s = sample and max(round(now_s - sample.time_s, 1), 0.0)
        facts = {
            "channels": extras,
            "age_s": age_s,
            "readings": self._others(sample if (age_s or 0) <= _STALE_AFTER_S else None),
        }
        return {**dict(zip(QUANTITIES, values, strict=False)), **facts}

    def _others(self, sample: Sample | None) -> dict[str, float | None]:
        """Temperatures and the like, by their columns' names."""
        own = {
            f"{name}_temp_c": [(at, signal.per_count)]
            for name, sensor in self._layout.sensors.items()
            for at, signal in self._layout.columns[name]
            if signal.name == ("temp_c" if sensor.thermometer else "body_temp_c")
        }

        def value(factors: list[tuple[int, float]]) -> float | None:
            known = [
                count * scale for at, scale in factors if sample and (count := sample.counts[at]) is not None
            ]
            return round(prod(known), 3) if len(known) == len(factors) else None

        return {name: value(factors) for name, factors in (self._layout.gauges | own).items()}

    def w_per_m2(self, channel: str, now_s: float) -> float | None:
        return self._values(now_s)[column_names(self._extras).index(column_name(channel))]

    def _values(self, now_s: float) -> Values:
        samples = list(self._recent.copy())
        if samples and abs(now_s - samples[-1].time_s) <= _STALE_AFTER_S:
            try:
                if self._converted[0] is not samples[-1]:  # once a second, however many clients ask
                    self._converted = (samples[-1], self._convert(samples))
                return self._converted[1]
            except StationError:  # `doctor` and `export` say why
                pass
        return [None] * (len(QUANTITIES) + len(self._extras))

    def _convert(self, samples: list[Sample]) -> Values:
        """A calibration that looks ahead can only tell of a few seconds ago."""
        times_s, flags, counts = zip(*samples, strict=True)
        block = RawBlock(
            self._layout,
            np.array(times_s),
            np.array(flags),
            np.array(counts, dtype=np.float64),
        )
        rows = Converter(self._extras, self._calibrations(), self._judgements()).convert(block).values
        earlier = rows[max(0, int(np.searchsorted(times_s, times_s[-1] - self._reach_s, side="right")) - 1)]
        return [
            round(v, 2) if v == v else None for v in np.where(np.isnan(rows[-1]), earlier, rows[-1]).tolist()
        ]
