"""`upload.json`: how far the upload has got. If it is lost, everything is sent again, which is safe."""

from typing import Literal

import msgspec

from tracker.store.small_file import SmallFile


class Progress(msgspec.Struct):
    """Samples before `sent_until_s` are on the server, as the revisions and calibrations named left them.

    `digests` has, by UTC day, the judgements that they were sent under. `reached_s` is the furthest that
    `sent_until_s` has ever been, and `judged_s` the furthest that the audit has. `names` has the station's,
    by the start of each stay; with none, all was sent under the last of `destination`.
    """

    version: Literal[1]
    destination: list[str | None]
    sent_until_s: float = 0
    revision: int = 0
    calibrations: set[tuple[float, float]] = set()
    digests: dict[int, str] = {}
    reached_s: float = 0
    judged_s: float = 0
    names: list[tuple[float, str]] = []


FILE = SmallFile("upload.json", lambda: Progress(1, []))
