"""The fleet as a page and as a spreadsheet."""

import csv
import time
from datetime import UTC
from pathlib import Path
from typing import Any

from tracker.sky import Site
from tracker.store.samples import QUANTITIES
from tracker.web.pages import render_page
from tracker.web.words import label_of, place_of, when

_FIRST, _DAYS_LISTED = ("dni", "ghi", "dhi"), 14


def write_fleet(stations: list[dict[str, Any]], directory: Path) -> None:
    directory.mkdir(parents=True, exist_ok=True)
    in_order = sorted(stations, key=lambda station: (not station["visit"], not station["has_alert"]))
    page = render_page(
        "fleet.html",
        title="suntrack fleet",
        stations=[
            station | {"place": _place(station), "days": station["local_days"][-_DAYS_LISTED:]}
            for station in in_order
        ],
        labels={name: label_of(name) for name in QUANTITIES},
        made=when(time.time(), UTC),
    )
    (directory / "fleet.html").write_text(page, encoding="utf-8")
    with (directory / "fleet.csv").open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        later = ("poa_global_kwh_per_m2", "latitude", "longitude")
        writer.writerow(
            [
                "station",
                "date",
                *(f"{q}_kwh_per_m2" for q in _FIRST),
                "completeness",
                "last_heard",
                "visit",
                *later,
            ]
        )
        for station in stations:
            name = station["station"]
            is_a_formula = name.lstrip().startswith(("=", "+", "-", "@"))
            for day in station["days"]:
                row = ["'" * is_a_formula + name, *(day[key] for key in ("date", *_FIRST, "completeness"))]
                row += [station["last_heard"], "; ".join(station["visit"])]
                writer.writerow([*row, day["poa_global"], station["latitude"], station["longitude"]])


def _place(station: dict[str, Any]) -> str:
    return "" if station["latitude"] is None else place_of(Site(station["latitude"], station["longitude"]))
