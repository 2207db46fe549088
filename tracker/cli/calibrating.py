"""Carries out `calibrate`, and sums it up."""

import time
from pathlib import Path
from typing import Any

import click
import msgspec
import numpy as np

from tracker.calibrate.comparison import Result, compare, conditions_of, held_out_figures
from tracker.calibrate.pairing import LONGEST_SHIFT_S
from tracker.calibrate.readings import readings_from_file, readings_from_store
from tracker.cli.common import print_rows
from tracker.config.settings import Config
from tracker.data.calibrations import Calibration, in_force, keep
from tracker.data.station_file import FileOptions, StationFile, read_station_file
from tracker.errors import InputError
from tracker.sky.times import iso_utc, parse_time
from tracker.web.certificate import render_certificate

QUANTITY_OF = {"beam": "dni", "global": "ghi", "poa": "poa_global"}


class Request(msgspec.Struct):
    channel: str
    reference: Path
    readings: Path | None
    column: str | None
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
    if request.readings:
        readings = readings_from_file(request.readings, zone, request.options.date_order)
    else:
        span_s = (reference.times_s[0] - LONGEST_SHIFT_S, reference.times_s[-1] + LONGEST_SHIFT_S)
        readings = readings_from_store(data_dir, channel, *span_s)
    result = compare(config, channel, readings, reference, column)
    earlier = [entry for entry in in_force(data_dir) if entry.channel == channel]
    summary = _summary(config, request, result, earlier) | {"assumptions": reference.assumptions}
    certificate.write_text(render_certificate(summary, result, zone), encoding="utf-8")
    if request.corrected:
        _write_corrected(request.corrected, config, channel, readings, result)
    covers = None
    if request.apply:
        if request.from_text is None and earlier:
            from_s = float(result.times_s[0] // 60 * 60)
        until_s = float(result.times_s[-1])
        keep(
            data_dir,
            Calibration(channel, time.time(), from_s, until_s, request.reference.name, result.response),
        )
        covers = "all samples" if from_s is None else f"samples from {iso_utc(from_s)}"
    return summary | {"certificate": str(certificate), "applied_to": covers}


def _reference(config: Config, request: Request) -> tuple[StationFile, str]:
    path, zone, sensor = request.reference, config.site.zone, config.sensors.get(request.channel)
    if request.column:
        wanted = request.column.strip().lower()
        file = read_station_file(
            path,
            zone,
            request.options,
            lambda header: {wanted: header.index(wanted)} if wanted in header else {},
        )
    elif request.channel not in ("beam", "poa") and sensor and sensor.plane != "horizontal":
        raise InputError(
            f"{request.channel} is not horizontal, so name a reference on its plane with --column"
        )
    else:
        wanted, file = QUANTITY_OF.get(request.channel, "ghi"), read_station_file(path, zone, request.options)
    if wanted not in file.columns:
        raise InputError(
            f"{path} has no {wanted}, only {', '.join(file.columns)}; name its column with --column"
        )
    return file, wanted


def _summary(config: Config, request: Request, result: Result, earlier: list[Calibration]) -> dict[str, Any]:
    drift_percent, response = None, result.response
    if earlier:
        old, new = (
            result.conditions.irradiance(request.channel, r).sum() for r in (earlier[-1].response, response)
        )
        drift_percent = round(float(100 * (old / new - 1)), 3)
    listed = [c for rank, c in enumerate(result.ranking) if rank < 6 or not c.terms]
    return {
        "station": config.station,
        "channel": request.channel,
        "reference": request.reference.name,
        "made": iso_utc(time.time()),
        "start": iso_utc(result.times_s[0]),
        "end": iso_utc(result.times_s[-1]),
        "w_per_m2_per_mv": response.w_per_m2_per_mv,
        "dark_mv": response.dark_mv,
        "terms": msgspec.to_builtins(response.terms),
        "held_out": held_out_figures(result, request.reference_uncertainty),
        "reference_uncertainty_percent": request.reference_uncertainty,
        "drift_percent": drift_percent,
        "models": [
            {"terms": [t.name for t in c.terms], "score_percent": round(100 * c.score, 3)} for c in listed
        ],
        "notes": result.notes,
    }


def _write_corrected(path: Path, config: Config, channel: str, readings: StationFile, result: Result) -> None:
    conditions = conditions_of(config, channel, readings, readings.times_s - result.readings_late_s)
    values = np.round(conditions.irradiance(channel, result.response), 2) + 0.0
    with path.open("w", encoding="utf-8") as file:
        file.write(f"time,{QUANTITY_OF.get(channel, channel)}\n")
        for time_s, value in zip(
            (readings.times_s - readings.step_s / 2).tolist(), values.tolist(), strict=True
        ):
            file.write(f"{iso_utc(time_s)},{value if value == value else ''}\n")


def show(summary: dict[str, Any]) -> None:
    figures = summary["held_out"]
    rows = {
        "scale": f"{summary['w_per_m2_per_mv']:.5g} W/m² per mV",
        "dark offset": f"{summary['dark_mv']:.4f} mV",
        "terms": ", ".join(term["name"] for term in summary["terms"]) or "none: the scale alone does as well",
        "held out": "{days} days: RMSE {rmse_percent:.2f} %, bias {bias_w_per_m2:+.1f} W/m²".format(
            **figures
        ),
        "daily totals": "{daily_error_mean_percent:.2f} % off on average, "
        "{daily_error_worst_percent:.2f} % at worst".format(**figures),
        "certificate": summary["certificate"],
        "applied to": summary["applied_to"] or "nothing yet; add --apply to keep it",
    }
    print_rows(rows)
    for line in (*summary["notes"], f"Assumed of the reference: {'; '.join(summary['assumptions'])}."):
        click.echo(line)
