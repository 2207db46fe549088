"""Carries out `calibrate`: its files in, and its files out."""

import dataclasses
import time
from pathlib import Path
from typing import Any

import click
import msgspec
import numpy as np

from sensors.kinds.cell import Cell
from sensors.settings import AdcSettings
from tracker.calibrate.comparison import Result, compare, conditions_of
from tracker.calibrate.pairing import LONGEST_SHIFT_S
from tracker.calibrate.readings import Record, record_from_file, record_from_store
from tracker.calibrate.scoring import spread_of
from tracker.calibrate.summary import summarise
from tracker.cli.common import print_rows
from tracker.config.settings import QUANTITY_OF, Config
from tracker.errors import InputError
from tracker.files.measurements import FileOptions, Measurements, read_measurements
from tracker.files.sun_check import ask_the_sun, noons_of, steps_s
from tracker.irradiance.calibrations import Calibration, in_force, keep
from tracker.irradiance.response import Response
from tracker.sky.times import iso_utc, parse_time
from tracker.store.samples import column_name
from tracker.web.certificate import render_certificate


class Request(msgspec.Struct):
    channel: str
    reference: Path
    readings: Path | None
    force: bool
    corrected: Path | None
    certificate: Path | None
    apply: bool
    from_text: str | None
    reference_uncertainty: float
    options: FileOptions


def run_calibration(config: Config, request: Request) -> dict[str, Any]:
    channel, data_dir, zone = request.channel, Path(config.data_dir), config.site.zone
    certificate = request.certificate or Path(f"certificate-{channel}.html")
    inputs = {path.resolve() for path in (request.reference, request.readings) if path}
    if clash := inputs & {path.resolve() for path in (request.corrected, certificate) if path}:
        raise InputError(f"{clash.pop()} is an input; write the output to another file")
    from_s = None if request.from_text in (None, "all") else parse_time(request.from_text or "", zone)
    reference, column = _reference(config, request)
    sensor = config.sensors.get(channel) or Cell(adc=AdcSettings("ads1115"))
    if request.readings:
        record = record_from_file(
            request.readings, channel, sensor, config.site, request.options.date_order, _beam_scale(config)
        )
    else:
        span_s = (reference.times_s[0] - LONGEST_SHIFT_S, reference.times_s[-1] + LONGEST_SHIFT_S)
        record = record_from_store(data_dir, channel, sensor, *span_s)
    reference, warnings = _checked(config, request, reference, column)
    result = compare(config.site.place, record, reference, column)
    result.notes.extend(warnings)
    earlier = [
        entry for entry in in_force(data_dir) if entry.channel == channel and entry.model.suits(sensor)
    ]
    summary = {
        "station": config.station,
        "channel": channel,
        "reference": request.reference.name,
        "made": iso_utc(time.time()),
        **summarise(result, earlier[-1].model if earlier else None, request.reference_uncertainty),
        "assumptions": reference.assumptions,
    }
    certificate.write_text(render_certificate(summary, result, zone), encoding="utf-8")
    if request.corrected:
        _write_corrected(request.corrected, config, record, result)
    covers = None
    if request.apply:
        if request.from_text is None and earlier:
            from_s = float(result.pairs.times_s[0] // 60 * 60)
        model, until_s = result.ranking[0].model, float(result.pairs.times_s[-1])
        response, curve = (model, None) if isinstance(model, Response) else (None, model)
        spread = spread_of(result.pairs, result.ranking[0].held_out, request.reference_uncertainty)
        name = request.reference.name
        keep(
            data_dir, Calibration(channel, time.time(), from_s, until_s, name, response, None, curve, spread)
        )
        covers = "all samples" if from_s is None else f"samples from {iso_utc(from_s)}"
    return summary | {"certificate": str(certificate), "applied_to": covers}


def _beam_scale(config: Config) -> float:
    fitted = (c.response for c in in_force(Path(config.data_dir))[::-1] if c.channel == "beam" and c.response)
    return float(getattr(next(fitted, config.sensors.get("beam")), "w_per_m2_per_mv", 12.5))


def _reference(config: Config, request: Request) -> tuple[Measurements, str]:
    path, zone, sensor = request.reference, config.site.zone, config.sensors.get(request.channel)
    is_plain = (
        request.channel in ("beam", "poa")
        or not sensor
        or (sensor.plane == "horizontal" and sensor.concentration == 1)
    )
    if not is_plain and not request.options.columns:
        raise InputError(
            f"{request.channel} is not flat in plain daylight, so name its reference with --column"
        )
    wanted = QUANTITY_OF.get(request.channel, "ghi") if is_plain else "poa_global"
    file = read_measurements(path, zone, request.options, wanted)
    if wanted not in file.columns and not is_plain:
        wanted = request.options.columns[0].partition("=")[0].strip().lower()
    if wanted not in file.columns:
        raise InputError(
            f"{path} has no {wanted}, only {', '.join(file.columns)}; name its column with --column"
        )
    return file, wanted


def _checked(
    config: Config, request: Request, reference: Measurements, column: str
) -> tuple[Measurements, list[str]]:
    """Against the sun. A steady shift is found later, and more exactly, against the readings."""
    site, sensor = config.site.place, config.sensors.get(request.channel)
    verdict = ask_the_sun(reference, site, only=column)
    size = verdict.size if not sensor or sensor.concentration == 1 else None
    if size and not request.force:
        raise InputError(f"{request.reference}: {size} To go on all the same, add --force")
    warnings = [warning for warning in (verdict.place, size) if warning]
    if (by_s := steps_s(noons_of(reference, site, column), reference.times_s)).any():
        times_s, first = np.unique(reference.times_s - by_s, return_index=True)
        columns = {name: values[first] for name, values in reference.columns.items()}
        reference = dataclasses.replace(reference, times_s=times_s, columns=columns)
        warnings.append(f"Reference: {verdict.timing} The step is allowed for.")
    return reference, warnings


def _write_corrected(path: Path, config: Config, readings: Record, result: Result) -> None:
    on_time = readings._replace(times_s=readings.times_s - result.readings_late_s)
    values = np.round(result.ranking[0].model.irradiance(conditions_of(config.site.place, on_time)), 2) + 0.0
    with path.open("w", encoding="utf-8") as file:
        file.write(f"time,{column_name(readings.channel)}\n")
        for time_s, value in zip(
            (readings.times_s - readings.step_s / 2).tolist(), values.tolist(), strict=True
        ):
            file.write(f"{iso_utc(time_s)},{value if value == value else ''}\n")


def show(summary: dict[str, Any]) -> None:
    judged = summary["held_out"]
    if "terms" in summary:
        rows = {
            "scale": f"{summary['w_per_m2_per_mv']:.5g} W/m² per mV",
            "dark offset": f"{summary['dark_mv']:.4f} mV",
            "terms": ", ".join(term["name"] for term in summary["terms"])
            or "none: the scale alone does as well",
        }
    else:
        rows = {
            m["name"]: "RMSE {rmse_w_per_m2:.1f} W/m², R² {r2:.4f}".format(**m) for m in summary["models"]
        }
        rows["chosen"] = "{model}: {formula}".format(**summary)
    rows |= {
        "held out": "{days} days: RMSE {rmse_percent:.2f} %, bias {bias_w_per_m2:+.1f} W/m²".format(**judged),
        "daily totals": "{daily_error_mean_percent:.2f} % off on average, "
        "{daily_error_worst_percent:.2f} % at worst".format(**judged),
        "uncertainty": "± {daily_uncertainty_percent:.1f} % of a day's total (95 %)".format(**judged),
        "certificate": summary["certificate"],
        "applied to": summary["applied_to"] or "nothing yet; add --apply to keep it",
    }
    print_rows(rows)
    for line in (*summary["notes"], f"Assumed of the reference: {'; '.join(summary['assumptions'])}."):
        click.echo(line)
