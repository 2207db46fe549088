"""The station's log."""

import time
from datetime import datetime
from pathlib import Path

import click

from tracker.cli.common import config_option, configuration, data_dir_option, json_option, print_json
from tracker.errors import InputError
from tracker.sky.times import iso_utc, parse_time


@click.command()
@click.argument("text", required=False)
@config_option
@data_dir_option
@click.option("--cleaned", is_flag=True, help="The sensors were cleaned: measure how dirty they were.")
@click.option("--at", "at_text", metavar="TIME", help="Default: now.")
@json_option
def note(
    text: str | None,
    config_path: Path | None,
    data_dir: Path | None,
    cleaned: bool,
    at_text: str | None,
    as_json: bool,
) -> None:
    """Add a line to the station's log. With no text, print the log."""
    from tracker.irradiance.logbook import entries
    from tracker.store.notes import Note, add_note

    config = configuration(config_path, or_sample=data_dir is not None)
    data_dir, zone, span_s = data_dir or Path(config.data_dir), config.site.zone, (-1e12, 1e12)
    if text is not None or cleaned:
        at_s = parse_time(at_text, zone) if at_text else float(int(time.time()))
        add_note(data_dir, Note(at_s, "Cleaned." if text is None else text, cleaned))
        span_s = (at_s, at_s + 1e-3)
    elif at_text:
        raise InputError("--at goes with a note's text")
    found = entries(data_dir, *span_s)
    if as_json:
        print_json(
            [
                {
                    "time": iso_utc(e.note.time_s),
                    "text": e.note.text,
                    "cleaned": e.note.is_cleaning,
                    "dirt_percent": e.dirt_percent,
                }
                for e in found
            ]
        )
        return
    for entry in found:
        click.echo(f"{datetime.fromtimestamp(entry.note.time_s, zone):%Y-%m-%d %H:%M}  {entry}")
    if not found:
        click.echo("The log is empty.")
