"""Jogging with the arrow keys, beside a live beam reading."""

import os
import re
import select
import sys
import termios
import tty

import click

from tracker.cli.common import shown
from tracker.cli.link import Ask
from tracker.errors import InputError

_ARROWS = {"A": (0, 1), "B": (0, -1), "C": (1, 0), "D": (-1, 0)}
_STEPS_DEG = (0.01, 0.03, 0.1, 0.3, 1.0, 3.0)
_HELP = "← east  → west  ↑ north  ↓ south   + - step size   space stop   a align   q quit"


def jog_with_keys(ask: Ask) -> None:
    descriptor = sys.stdin.fileno()
    saved = termios.tcgetattr(descriptor)
    ask({"command": "jog"})
    click.echo(_HELP)
    aligning = False
    try:
        tty.setcbreak(descriptor)
        aligning = _read_keys(ask, descriptor)
    except KeyboardInterrupt:
        pass
    finally:
        termios.tcsetattr(descriptor, termios.TCSANOW, saved)
        ask({"command": "jog"})  # a jog of nothing halts both axes
        click.echo()
    if aligning:
        ask({"command": "align"})
    click.echo("Aligned." if aligning else "Holding. `suntrack resume` follows the sun again.")


def _read_keys(ask: Ask, descriptor: int) -> bool:
    """Returns True if the user asks to align."""
    size, remark = 2, ""
    while True:
        status = ask({"command": "status"})
        click.echo(
            f"\r\x1b[Khour {status['hour_axis_deg']:+.3f}°  dec {status['declination_axis_deg']:+.3f}°  "
            f"step {_STEPS_DEG[size]:g}°  beam {shown(status['dni'], '.1f', ' W/m²')}  {remark}",
            nl=False,
            color=True,
        )
        if not select.select([descriptor], [], [], 0.2)[0]:
            continue
        typed = os.read(descriptor, 256).decode(errors="ignore") or "q"
        for arrow, key in re.findall(r"\x1b[\[O]([A-D])|(.)", typed):
            if key and key in "qQa\x04":
                return bool(key == "a")
            size = min(max(size + (key in ("+", "=")) - (key == "-"), 0), len(_STEPS_DEG) - 1)
            if arrow or key == " ":
                # Counted from where the mount is now, so a held key queues nothing up.
                hour, declination = (sign * _STEPS_DEG[size] for sign in _ARROWS.get(arrow, (0, 0)))
                try:
                    ask({"command": "jog", "hour_deg": hour, "declination_deg": declination})
                    remark = ""
                except InputError:
                    remark = "at the limit"
