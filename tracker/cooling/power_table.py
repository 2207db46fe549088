"""The panel model as a table on disk, which is all that the service needs of it."""

from pathlib import Path
from typing import Literal

import msgspec

from tracker.config.cooling import PanelSettings
from tracker.store.small_file import SmallFile

FILE_NAME = "panel.json"
IRRADIANCES_W_PER_M2, TEMPERATURES_C = range(0, 1601, 50), range(0, 101, 10)


class PowerTable(msgspec.Struct):
    """A row for each irradiance, and a column for each temperature."""

    version: Literal[1]
    panel: PanelSettings | None
    watts: list[list[float]]

    def power_w(self, w_per_m2: float, celsius: float) -> float:
        row, down = _place(max(w_per_m2, 0), IRRADIANCES_W_PER_M2)
        column, across = _place(celsius, TEMPERATURES_C)
        upper, lower = (w[column] + (w[column + 1] - w[column]) * across for w in self.watts[row : row + 2])
        return upper + (lower - upper) * down


_FILE = SmallFile(FILE_NAME, lambda: PowerTable(1, None, []))


def read_table(data_dir: Path, panel: PanelSettings) -> PowerTable | None:
    """None if it is missing, damaged or another panel's: it can always be made again."""
    table = _FILE.read(data_dir)
    is_whole = [*map(len, table.watts)] == [len(TEMPERATURES_C)] * len(IRRADIANCES_W_PER_M2)
    return table if is_whole and table.panel == panel else None


def write_table(data_dir: Path, table: PowerTable) -> None:
    data_dir.mkdir(parents=True, exist_ok=True)
    _FILE.write(data_dir, table)


def _place(value: float, grid: range) -> tuple[int, float]:
    steps = (value - grid.start) / grid.step
    index = min(max(int(steps), 0), len(grid) - 2)
    return index, steps - index
