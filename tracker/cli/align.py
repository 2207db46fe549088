"""Aligning the mount, and showing what is known of it."""

from pathlib import Path

import click

from tracker.cli.common import (
    config_option,
    configuration,
    dry_run_option,
    json_option,
    print_json,
    print_rows,
)
from tracker.cli.link import mount_link
from tracker.config.settings import Config
from tracker.errors import InputError


@click.command()
@config_option
@dry_run_option
@click.option("--show", is_flag=True, help="Print the pointing model, its residuals and advice.")
@click.option("--clear", is_flag=True, help="Forget the pointing model.")
@json_option
def align(config_path: Path | None, dry_run: bool, show: bool, clear: bool, as_json: bool) -> None:
    """Record that the tube points at the sun now."""
    if show + clear > 1 or (as_json and not show):
        raise InputError("give only one of --show and --clear; --json goes with --show")
    config = configuration(config_path, dry_run=dry_run)
    if show:
        _show(config, as_json)
        return
    with mount_link(config, dry_run, needs_time=not clear) as ask:
        ask({"command": "clear-alignment" if clear else "align"})
    click.echo("The alignment is forgotten." if clear else "Aligned: the mount follows the sun from here.")


def _show(config: Config, as_json: bool) -> None:
    from tracker.mount.advice import describe
    from tracker.mount.alignment import Alignment
    from tracker.mount.pointing import PointingModel
    from tracker.station.alignment_file import record_for_site

    facts = describe(Alignment(record_for_site(Path(config.data_dir), config.site)))
    if as_json:
        print_json(facts)
        return
    print_rows(
        {
            term: f"{facts[term]:+.3f}" if term in facts["fitted_terms"] else "not determined; taken as 0"
            for term in PointingModel._fields
        }
    )
    if points := facts["points"][-10:]:
        click.echo(
            f"\nResiduals of the last {len(points)} of {len(facts['points'])} points (hour, declination):"
        )
    for point in points:
        residuals = f"{point['hour_residual_deg']:+.3f}°  {point['declination_residual_deg']:+.3f}°"
        click.echo(f"{point['time']}  {point['source']:<6}  {residuals}")
    click.echo(f"\n{facts['advice']}")
