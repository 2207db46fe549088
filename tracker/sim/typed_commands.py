"""What a scenario's owner types, as the request that the real command would send to the service."""

import shlex
from typing import Any

from tracker.config import spelling
from tracker.errors import InputError

_ALIGN: dict[str, dict[str, Any]] = {
    "": {"command": "align"},
    "--force": {"command": "align", "force": True},
    "--auto": {"command": "align-auto"},
    "--clear": {"command": "clear-alignment"},
}


def request_of(typed: str) -> dict[str, Any]:
    try:
        words = shlex.split(typed.replace("=", " ").lower().strip().removeprefix("suntrack "))
        options = dict(zip(words[1::2], words[2::2], strict=False))
        match words:
            case ["stop" | "park" | "resume" | "set-home" as command]:
                return {"command": command}
            case ["resume", "--keep", "angle" | "steps" as keep]:
                return {"command": "resume", "keep": keep}
            case ["align", *flags] if " ".join(flags) in _ALIGN:
                return _ALIGN[" ".join(flags)]
            case ["jog", _, _] | ["jog", _, _, _, _] if options.keys() <= {"--hour", "--declination"}:
                return {"command": "jog"} | {f"{k[2:]}_deg": spelling.number(v) for k, v in options.items()}
    except ValueError as error:
        raise InputError(str(error)) from None
    raise InputError(
        f"{typed[:60]!r} cannot be simulated; write stop, park, resume, set-home, align or jog, "
        "like `jog --hour 20`"
    )
