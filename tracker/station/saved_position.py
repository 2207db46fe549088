"""Whether the saved position can be trusted."""

from pathlib import Path

from tracker.config.settings import Config
from tracker.drive import position
from tracker.drive.position import Count, Saved, read_position
from tracker.drive.scale import step_kinds

STATION_FILES = (position.FILE_NAME, "alignment*.json", "samples.db*", "samples.corrupt-*")
AT_HOME = Saved((Count(), Count()), None)


def load_position(config: Config) -> Saved:
    """Home is assumed only at the very first start, when the directory holds nothing of the station's."""
    data_dir = Path(config.data_dir)
    if not any(any(data_dir.glob(pattern)) for pattern in STATION_FILES):
        return AT_HOME
    return read_position(data_dir / position.FILE_NAME, step_kinds(config.mount))


def lost_position_advice(cause: object) -> str:
    return (
        f"The mount's position is unknown: {cause}. It holds still. Loosen the clutches, turn it to its "
        "home position with the cables unwound, and run `suntrack set-home`, then `suntrack resume`."
    )
