"""Carries out `calibrate`: its files in, and its files out."""

import dataclasses
import os
import time
from pathlib import Path
from typing import Any, NamedTuple

import msgspec
import numpy as np

from sensors.instrument import Sensor
from sensors.kinds.cell import Cell
from sensors.settings import AdcSettings
from tracker.arrays import Floats
from tracker.calibrate.comparison import Result, compare, conditions_of
from tracker.calibrate.pairing import LONGEST_SHIFT_S
from tracker.calibrate.readings import Record, record_from_file, record_from_store, reference_from_store
from tracker.calibrate.scoring import spread_of
from tracker.calibrate.summary import summarise
from tracker.calibrate.window import window_of
from tracker.cli.data import past_time_s, present_s
from tracker.config.settings import QUANTITY_OF, Config
from tracker.errors import InputError
from tracker.files.measurements import FileOptions, Measurements, read_measurements
from tracker.files.sun_check import ask_the_sun, noons_of, steps_s
from tracker.irradiance.calibrations import (
    ALL_SAMPLES_S,
    Calibration,
    covered_in_words,
    in_force,
    keep,
    keep_certificate,
)
from tracker.irradiance.response import Response
from tracker.irradiance.totals import zone_of_days
from tracker.sky import Site
from tracker.sky.times import iso_utc, parse_time
from tracker.store.periods import Periods, Setup, periods_in, setup_of
from tracker.store.samples import column_name, layout_of
from tracker.web.certificate import render_certificate

_USUAL_REFERENCE_PERCENT, _BEST_REFERENCE_PERCENT = 2.0, 0.2


class Request(msgspec.Struct):
    channel: str
    reference: Path | None
    readings: Path | None
    force: bool
    corrected: Path | None
    certificate: Path | None
    apply: bool
    from_text: str | None
    fit_from: str | None
    fit_to: str | None
    interpolate: bool
    scale: float | None
    reference_uncertainty: float | None
    options: FileOptions
    against: str | None = None


class Comparison(NamedTuple):
    """`record` has every reading, fitted or not."""

    name: str  # of the reference
    record: Record
    setup: Setup
    result: Result
    assumptions: list[str]


def run_calibration(config: Config, request: Request) -> dict[str, Any]:
    channel, data_dir = request.channel, Path(config.data_dir)
    certificate = certificate_path(request)
    comparison = _compare(config, request)
    result, percent = comparison.result, request.reference_uncertainty
    if percent is None:
        percent = _USUAL_REFERENCE_PERCENT
        comparison.assumptions.append(
            f"its uncertainty is {percent:g} %, since --reference-uncertainty was not given"
        )
    elif 0 < percent < _BEST_REFERENCE_PERCENT:
        result.notes.append(
            f"--reference-uncertainty is in per cent, and {percent:g} % is less than any reference's."
        )
    calibration = _calibration_of(comparison, request, covers_from_s(config, request), percent)
    earlier = _predecessor(config, calibration)
    if request.interpolate and not earlier:
        raise InputError(
            f"--interpolate needs an earlier calibration of this same sensor, and {channel} has none"
        )
    summary = {
        "station": config.station,
        "channel": channel,
        "reference": comparison.name,
        "made": iso_utc(calibration.made_s),
        "instrument": msgspec.to_builtins(comparison.record.sensor.instrument),
        **summarise(result, earlier.model if earlier and not earlier.is_constant else None, percent),
        "is_reference_uncertainty_assumed": request.reference_uncertainty is None,
        "assumptions": comparison.assumptions,
    }
    page = render_certificate(summary, result, zone_of_days(config.site.place, config.site.zone))
    certificate.write_text(page, encoding="utf-8")
    if request.corrected:
        on_time = comparison.record._replace(times_s=comparison.record.times_s - result.readings_late_s)
        values = result.ranking[0].model.irradiance(conditions_of(config.site.place, on_time))
        write_corrected(request.corrected, comparison.record, values)
    if request.apply and result.conflicts and not request.force:
        raise InputError(
            f"the calibration is not applied. {result.conflicts[0]} See {certificate}; --force applies it "
            "all the same"
        )
    if request.apply or os.access(data_dir, os.W_OK):
        calibration.certificate = keep_certificate(data_dir, channel, calibration.made_s, page)
    return summary | {
        "certificate": str(certificate),
        "applied_to": put_in_force(config, calibration) if request.apply else None,
    }


def certificate_path(request: Request) -> Path:
    certificate = request.certificate or Path(f"certificate-{request.channel}.html")
    inputs = {path.resolve() for path in (request.reference, request.readings) if path}
    if clash := inputs & {path.resolve() for path in (request.corrected, certificate) if path}:
        raise InputError(f"{clash.pop()} is an input; write the output to another file")
    return certificate


def run_constant(config: Config, request: Request) -> dict[str, Any]:
    """A laboratory's constant. It is for the sensor that stands there at --from, or now."""
    channel, scale, from_s = request.channel, request.scale, covers_from_s(config, request)
    if not (sensor := config.sensors.get(channel)) or sensor.curves():
        raise InputError(
            f"--scale is for a configured sensor that is linear in its millivolts, and {channel} is not"
        )
    if scale is None or not 0 < scale <= 1e5:
        raise InputError("--scale is in W/m² per mV, above 0 and up to 100000")
    at_s = from_s if from_s and from_s > ALL_SAMPLES_S else present_s(Path(config.data_dir)) + 1
    setup = next(period for period in _periods(config).of(channel) if at_s < period.to_s).setups[-1]
    calibration = Calibration(
        channel, time.time(), from_s, at_s, "a given constant", Response(0.0, scale, scale)
    )
    calibration.setup, calibration.compared_from_s = setup, at_s
    calibration.is_constant, calibration.interpolates = True, request.interpolate
    covers = put_in_force(config, calibration) if request.apply else None
    return {"channel": channel, "w_per_m2_per_mv": scale, "notes": [], "applied_to": covers}


def _periods(config: Config) -> Periods:
    return periods_in(Path(config.data_dir), layout_of(config))


def covers_from_s(config: Config, request: Request) -> float | None:
    if request.from_text is None or request.from_text.lower() == "all":
        return None if request.from_text is None else ALL_SAMPLES_S
    return past_time_s(request.from_text, config.site.zone, Path(config.data_dir), "--from")


def _compare(config: Config, request: Request) -> Comparison:
    channel, zone, data_dir = request.channel, config.site.zone, Path(config.data_dir)
    reference, column = _own_reference(config, request) if request.against else _reference(config, request)
    from_s, to_s = reference.times_s[0] - LONGEST_SHIFT_S, reference.times_s[-1] + LONGEST_SHIFT_S
    if request.fit_from:
        from_s = parse_time(request.fit_from, zone)
    elif (first_s := covers_from_s(config, request) or 0) < reference.times_s[-1] - 3600:
        from_s = max(from_s, first_s)
    if from_s >= (to_s := parse_time(request.fit_to, zone) if request.fit_to else to_s):
        raise InputError("--fit-from must be before --fit-to, and both within the reference's days")
    sensor, site = config.sensors.get(channel) or Cell(adc=AdcSettings("ads1115")), config.site.place
    window = window_of(periods_in(data_dir).of(channel), from_s, to_s)
    if request.readings:
        record = record_from_file(
            request.readings, channel, sensor, config.site, request.options.date_order, beam_scale(config)
        )
    else:
        if period := window.period:
            sensor, site = period.sensor, period.setups[-1].site
        record = record_from_store(data_dir, channel, sensor, window.from_s, window.to_s)
    reference, warnings, timing = _checked(site, sensor, request, reference, column)
    result = compare(site, record.between(window.from_s, window.to_s), reference, column)
    result.notes.extend([*window.notes, *warnings])
    if result.conflicts and timing:
        result.notes.append(f"Reference: {timing}")
    return Comparison(
        request.reference.name if request.reference else f"the channel {request.against}",
        record,
        setup_of(site, sensor),
        result,
        [*reference.assumptions],
    )


def _calibration_of(
    comparison: Comparison, request: Request, from_s: float | None, percent: float
) -> Calibration:
    pairs, chosen = comparison.result.pairs, comparison.result.ranking[0]
    response, curve = (chosen.model, None) if isinstance(chosen.model, Response) else (None, chosen.model)
    return Calibration(
        request.channel,
        time.time(),
        from_s,
        float(pairs.times_s[-1]),
        comparison.name,
        response,
        curve=curve,
        spread=spread_of(pairs, chosen.held_out, percent),
        setup=comparison.setup,
        compared_from_s=float(pairs.times_s[0]),
        interpolates=request.interpolate,
    )


def _predecessor(config: Config, new: Calibration) -> Calibration | None:
    """The same sensor's, that covered the days of this comparison until now."""
    middle_s = np.array([sum(new.compared_s) // 2], dtype=np.int64)
    spanned = in_force(Path(config.data_dir), _periods(config))
    own = [c for c in spanned if c.channel == new.channel and type(c.model) is type(new.model)]
    return next((entry for entry in reversed(own) if entry.shares(middle_s).any()), None)


def put_in_force(config: Config, calibration: Calibration) -> str:
    """Returns what it covers."""
    keep(Path(config.data_dir), calibration)
    return covered_in_words(calibration, in_force(Path(config.data_dir), _periods(config)))


def beam_scale(config: Config) -> float:
    fitted = (c.response for c in in_force(Path(config.data_dir))[::-1] if c.channel == "beam" and c.response)
    return float(getattr(next(fitted, config.sensors.get("beam")), "w_per_m2_per_mv", 12.5))


def _own_reference(config: Config, request: Request) -> tuple[Measurements, str]:
    """By default, its last 30 days."""
    others = {name.lower(): name for name in config.sensors if name != request.channel}
    if not (other := others.get(str(request.against).lower())) or request.channel not in config.sensors:
        raise InputError(
            f"--against needs two configured channels; the others are {', '.join(others.values()) or 'none'}"
        )
    own, plane = (
        "tracking" if name == "beam" else config.sensors[name].plane for name in (request.channel, other)
    )
    if own != plane:
        raise InputError(f"{other} is not in the same plane as {request.channel}, so it sees other light")
    data_dir, zone = Path(config.data_dir), config.site.zone
    to_s = parse_time(request.fit_to, zone) if request.fit_to else present_s(data_dir) + 1
    from_s = parse_time(request.fit_from, zone) if request.fit_from else to_s - 30 * 86400
    column = "dni" if "beam" in (request.channel, other) else "ghi" if plane == "horizontal" else "poa_global"
    return reference_from_store(data_dir, other, column, from_s, to_s), column


def _reference(config: Config, request: Request) -> tuple[Measurements, str]:
    assert request.reference
    path, zone, sensor = request.reference, config.site.zone, config.sensors.get(request.channel)
    is_plain = (
        request.channel in ("beam", "poa")
        or not sensor
        or (sensor.plane == "horizontal" and sensor.concentration == 1)
    )
    if not is_plain and not request.options.columns:
        raise InputError(
            f"{request.channel} is not horizontal, or has a concentrator, so name the reference's "
            "column with --column"
        )
    wanted = QUANTITY_OF.get(request.channel, "ghi") if is_plain else "poa_global"
    file = read_measurements(path, zone, request.options, wanted)
    if wanted not in file.columns and not is_plain:
        wanted = request.options.columns[0].partition("=")[0].strip().lower()
    if wanted not in file.columns:
        raise InputError(
            f"{path} has no {wanted}, only {', '.join(file.columns)}. The reference must measure the same "
            f"light, in the same plane, as {request.channel}. If one of the file's columns does, name it "
            "with --column"
        )
    return file, wanted


def _checked(
    site: Site, sensor: Sensor, request: Request, reference: Measurements, column: str
) -> tuple[Measurements, list[str], str | None]:
    """Against the sun. Returns it without steps of its clock, warnings, and what else is wrong with its time.

    A steady shift is found later, and more exactly, against the readings.
    """
    sun_check = ask_the_sun(reference, site, only=column)
    size = sun_check.size if sensor.concentration == 1 else None
    if size and not request.force:
        raise InputError(f"{request.reference or request.against}: {size} To go on all the same, add --force")
    warnings = [warning for warning in (sun_check.place, size, sun_check.choice) if warning]
    if (by_s := steps_s(noons_of(reference, site, column), reference.times_s)).any():
        times_s, first = np.unique(reference.times_s - by_s, return_index=True)
        columns = {name: values[first] for name, values in reference.columns.items()}
        reference = dataclasses.replace(reference, times_s=times_s, columns=columns)
        warnings.append(f"Reference: {sun_check.timing} The step is allowed for.")
    return reference, warnings, None if by_s.any() else sun_check.timing


def write_corrected(path: Path, readings: Record, w_per_m2: Floats) -> None:
    values = np.round(w_per_m2, 2) + 0.0
    with path.open("w", encoding="utf-8") as file:
        file.write(f"time,{column_name(readings.channel)}\n")
        for time_s, value in zip(
            (readings.times_s - readings.step_s / 2).tolist(), values.tolist(), strict=True
        ):
            file.write(f"{iso_utc(time_s)},{value if value == value else ''}\n")
