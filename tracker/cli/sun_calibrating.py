"""Carries out `calibrate --from-sun`."""

import time
from pathlib import Path
from typing import Any

from tracker.calibrate.comparison import conditions_of
from tracker.calibrate.from_sun import scale_from_sun, signal_at_25_c
from tracker.calibrate.readings import record_from_file, record_from_store
from tracker.cli.calibrating import Request, certificate_path, covers_from_s, put_in_force, write_corrected
from tracker.config.settings import Config
from tracker.errors import InputError
from tracker.irradiance.calibrations import Calibration, keep_certificate
from tracker.irradiance.response import Response, Spread
from tracker.irradiance.silicon import correction
from tracker.sky.times import iso_utc, parse_time
from tracker.store.periods import periods_in, setup_of
from tracker.store.sample_reader import ALL_TIME
from tracker.web.certificate import render_sun_certificate


def run_from_sun(config: Config, request: Request) -> dict[str, Any]:
    if request.channel != "beam" or not (sensor := config.sensors.get("beam")):
        raise InputError("--from-sun is for a configured beam sensor; a cell needs --reference or --against")
    site, zone, data_dir = config.site.place, config.site.zone, Path(config.data_dir)
    certificate = certificate_path(request)
    from_s, to_s = (
        parse_time(text, zone) if text else end_s
        for text, end_s in zip((request.fit_from, request.fit_to), ALL_TIME, strict=True)
    )
    if request.readings:
        record = record_from_file(
            request.readings, "beam", sensor, config.site, request.options.date_order, 1.0
        )
    else:
        for period in [one for one in periods_in(data_dir).of("beam") if one.from_s < to_s][-1:]:
            sensor, site = period.sensor, period.setups[-1].site
            from_s, to_s = max(from_s, period.from_s), min(to_s, period.to_s)
        record = record_from_store(data_dir, "beam", sensor, from_s, to_s)
    scale, percent, half_days = scale_from_sun(site, record.between(from_s, to_s))
    calibration = Calibration(
        "beam",
        time.time(),
        covers_from_s(config, request),
        half_days[-1].time_s,
        "the sun",
        Response(0.0, scale, scale),
    )
    calibration.setup, calibration.compared_from_s = setup_of(site, sensor), half_days[0].time_s
    calibration.is_constant, calibration.interpolates = True, request.interpolate
    calibration.spread = Spread(percent, (1.0, 5.0), None, (-9.0, 9.0))
    summary = {
        "station": config.station,
        "channel": "beam",
        "reference": "the sun",
        "made": iso_utc(calibration.made_s),
        "w_per_m2_per_mv": scale,
        "uncertainty_percent": percent,
        "half_days": len(half_days),
        "notes": ["Haze that always grows or clears through the day biases this method, beyond its bound."],
    }
    certificate.write_text(page := render_sun_certificate(summary, half_days, zone), encoding="utf-8")
    if request.corrected:
        values = signal_at_25_c(record) * scale
        write_corrected(request.corrected, record, values * correction(conditions_of(site, record), values))
    if request.apply:
        calibration.certificate = keep_certificate(data_dir, "beam", calibration.made_s, page)
    return summary | {
        "certificate": str(certificate),
        "applied_to": put_in_force(config, calibration) if request.apply else None,
    }
