"""Commands about how good the data is."""

import time
from pathlib import Path
from typing import Any

import click
from msgspec.structs import replace

from tracker.cli.auditing import finding_in_words
from tracker.cli.common import (
    PATH,
    config_option,
    configuration,
    data_dir_option,
    file_options,
    json_option,
    print_json,
    print_rows,
    shown,
)
from tracker.cli.data import tell_damage
from tracker.config.settings import Config
from tracker.errors import InputError
from tracker.sky.times import iso_utc

_MOST_GAPS_SHOWN = 5


@click.command()
@click.argument("file", type=PATH)
@config_option
@file_options
@json_option
def check(file: Path, config_path: Path | None, as_json: bool, **overrides: Any) -> None:
    """Test the quality of a station file."""
    from tracker.files.check import check_file
    from tracker.files.measurements import FileOptions, read_measurements

    config = configuration(config_path)
    concentration = config.sensors["global"].concentration if "global" in config.sensors else 1.0
    rows = read_measurements(file, config.site.zone, FileOptions(**overrides))
    result = check_file(rows, config.site.place, concentration, config.sensors.get("poa"))
    if as_json:
        print_json(result)
        return
    totals = {name: shown(total, ".3f", " kWh/m²") for name, total in result["insolation_kwh_per_m2"].items()}
    for name, percent in result["missing_percent"].items():
        totals[name] += f", with {percent:g} % of the daylight missing" * bool(percent)
    print_rows({"rows": f"{result['rows']}, from {result['start']} to {result['end']}", **totals})
    click.echo(f"\n{'test':<18}{'passed':>9}{'failed':>9}{'not tested':>12}")
    for test, failed in result["failed"].items():
        click.echo(f"{test:<18}{result['passed'][test]:>9}{failed:>9}{result['not_tested'][test]:>12}")
    lines = [finding_in_words(finding, config.site.zone) for finding in result["findings"]] or [
        "No findings."
    ]
    if gaps := [
        f"{', '.join(gap['quantities'])} from {gap['from']} to {gap['to']}" for gap in result["gaps"]
    ]:
        more = f"; and {len(gaps) - _MOST_GAPS_SHOWN} more" * (len(gaps) > _MOST_GAPS_SHOWN)
        lines.append(f"Missing: {'; '.join(gaps[:_MOST_GAPS_SHOWN])}{more}.")
    for line in (*lines, *result["warnings"], f"Assumed: {'; '.join(result['assumptions'])}."):
        click.echo(f"\n{line}")


@click.command()
@click.argument("channel")
@config_option
@data_dir_option
@click.option("--reference", type=PATH, metavar="FILE", help="The reference instrument's record.")
@click.option("--against", metavar="CHANNEL", help="One of the station's own channels is the reference.")
@click.option(
    "--from-sun",
    is_flag=True,
    help="With no reference: calibrate the beam on clear half-days, or a level cell against the beam.",
)
@click.option("--force", is_flag=True, help="Go on, although the two instruments seem to disagree.")
@click.option(
    "--readings", type=PATH, metavar="FILE", help="A file like `export --raw`, in place of the store."
)
@click.option(
    "--corrected", type=PATH, metavar="FILE", help="Write the calibrated irradiance of each reading."
)
@click.option("--certificate", type=PATH, metavar="FILE", help="Default: certificate-CHANNEL.html.")
@click.option(
    "--reference-uncertainty",
    type=float,
    metavar="PERCENT",
    help="The reference's uncertainty, at 95 %. Default: 2.",
)
@click.option("--apply", is_flag=True, help="Keep the result, and use it.")
@click.option(
    "--from", "from_text", metavar="TIME", help="With --apply: the first sample to cover, or `all`."
)
@click.option(
    "--fit-from",
    metavar="TIME",
    help="Fit only from this time. A fit never spans a change of sensor or site.",
)
@click.option("--fit-to", metavar="TIME", help="Fit only before this time.")
@click.option(
    "--scale", type=float, metavar="W_PER_M2_PER_MV", help="A laboratory's constant, in place of a fit."
)
@click.option(
    "--interpolate",
    is_flag=True,
    help="With --apply: interpolate over time from the last calibration to this one.",
)
@click.option("--undo", is_flag=True, help="Withdraw the channel's newest calibration.")
@click.option("--list", "list_them", is_flag=True, help="List the channel's calibrations.")
@file_options
@json_option
def calibrate(
    channel: str,
    config_path: Path | None,
    data_dir: Path | None,
    undo: bool,
    list_them: bool,
    from_sun: bool,
    as_json: bool,
    **rest: Any,
) -> None:
    """Fit a channel to a reference, and write a certificate."""
    config = configuration(config_path)
    config = replace(config, data_dir=str(data_dir or config.data_dir))
    known = list(dict.fromkeys([*config.sensors, "beam", "global", "poa"]))
    if not (matches := [name for name in known if name.lower() == channel.lower()]):
        raise InputError(f"{channel!r} is not a channel; choose from {', '.join(known)}")
    if (
        undo
        + list_them
        + from_sun
        + bool(rest["against"])
        + bool(rest["reference"])
        + (rest["scale"] is not None)
        != 1
    ):
        raise InputError(
            "give one of --reference FILE, --against CHANNEL, --from-sun, --scale, --undo and --list"
        )
    if (rest["from_text"] or rest["interpolate"]) and not rest["apply"]:
        raise InputError("--from and --interpolate go with --apply")
    if not 0 <= (rest["reference_uncertainty"] or 0) <= 100:
        raise InputError("--reference-uncertainty must be from 0 to 100")
    if undo or list_them:
        _history(config, matches[0], undo, as_json)
        return
    from tracker.cli import calibrating
    from tracker.cli.calibration_summary import print_summary
    from tracker.files.measurements import FileOptions

    options = FileOptions(*(rest.pop(name) for name in FileOptions._fields))
    run = calibrating.run_calibration if rest["scale"] is None else calibrating.run_constant
    if from_sun:
        from tracker.cli.sun_calibrating import run_from_sun

        run = run_from_sun
    summary = run(config, calibrating.Request(matches[0], options=options, **rest))
    (print_json if as_json else print_summary)(summary)


def _history(config: Config, channel: str, undo: bool, as_json: bool) -> None:
    from tracker.irradiance import calibrations
    from tracker.store.periods import periods_in
    from tracker.store.samples import layout_of

    data_dir = Path(config.data_dir)
    if undo:
        calibrations.undo(data_dir, channel, time.time())
    kept, periods = calibrations.history(data_dir), periods_in(data_dir, layout_of(config))
    spanned = calibrations.spans_of(kept, periods)
    starts_s = {entry.made_s: entry.from_s for entry in (*kept, *spanned)}
    entries = [
        {
            "made": iso_utc(entry.made_s),
            "from": iso_utc(from_s) if (from_s := starts_s[entry.made_s] or 0) > 1 else "the start",
            "covers": calibrations.covered_in_words(entry, spanned),
            "certificate": entry.certificate,
            "reference": entry.reference,
            "model": entry.curve.name if entry.curve else "scale",
            "w_per_m2_per_mv": entry.response and float(f"{entry.response.w_per_m2_per_mv:.6g}"),
            "state": "kept" if entry.undone_s is None else "undone",
        }
        for entry in kept
        if entry.channel == channel
    ]
    if question := calibrations.question(channel, kept, periods):
        click.echo(question, err=True)
    tell_damage(data_dir)
    if as_json:
        print_json(entries)
        return
    lines = []
    for entry in entries:
        model = "{w_per_m2_per_mv} W/m² per mV" if entry["w_per_m2_per_mv"] else "the {model} curve"
        lines.append(("{made}  {state:<6}  " + model + ", by {reference}; covers {covers}").format(**entry))
    click.echo("\n".join(lines) or f"{channel} has never been calibrated.")
