"""The fleet as a page and as a spreadsheet."""

import csv
from pathlib import Path
from typing import Any

from tracker.web.pages import render_page


def write_fleet(stations: list[dict[str, Any]], directory: Path) -> None:
    directory.mkdir(parents=True, exist_ok=True)
    in_order = sorted(stations, key=lambda station: not station["visit"])
    page = render_page("fleet.html", title="suntrack fleet", stations=in_order)
    (directory / "fleet.html").write_text(page, encoding="utf-8")
    with (directory / "fleet.csv").open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        totals = [f"{name}_kwh_per_m2" for name in ("dni", "ghi", "dhi")]
        writer.writerow(["station", "date", *totals, "completeness", "last_heard", "visit"])
        for station in stations:
            name = station["station"]
            name = (
                f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) else name
            )  # else it is a formula
            for day in station["days"]:
                writer.writerow([name, *day.values(), station["last_heard"], "; ".join(station["visit"])])
