"""Every station on the server, by UTC day, and who needs a visit."""

import json
import re
from collections import defaultdict
from typing import Any

from tracker.errors import StationError
from tracker.network.time_series_client import Server
from tracker.network.upload import TOTALLED
from tracker.sky.times import iso_utc

_DAY_S, _FIRST_YEAR_S = 86400, 1577836800
_SOUGHT_AT_ONCE = 25  # their names must fit in one query
_SILENT_AFTER_S, _COMPLETE_ENOUGH, _OFF_SUN_MINUTES = 3 * 3600, 0.9, 180
# What is asked for each day: a function of a field. Every point has `flags`, so that counts the minutes.
# A server cannot forget a value, so a withdrawn one is sent again as such, and is passed over.
_DAILY: dict[str | None, dict[str, tuple[str, str]]] = {
    None: {"minutes": ("count", "flags"), "off_sun": ("sum", "off_sun")},
    **{q: {name: ("sum", name) for name in (q, f"{q}_fill")} for q in TOTALLED},
}

Daily = dict[str, dict[int, dict[str, float]]]  # by station, day and name


def survey(server: Server, days: int, now_s: float) -> list[dict[str, Any]]:
    """Over the `days` that end with the newest point."""
    status, reply = server.request("/api/v1/labels", {})  # InfluxDB 2 answers any path with its web page
    source = _Victoria(server) if status == 200 and reply.startswith("{") else _Influx(server)
    heard_s = source.last_heard_s(now_s)
    if not heard_s:
        return []
    end_s = max(heard_s.values()) + 60
    last_day = int((end_s - 60) // _DAY_S)
    daily = source.daily(last_day - days + 1, last_day)
    span = range(last_day - days + 1, last_day + 1)
    return [_station(name, heard_s[name], daily[name], span, end_s, now_s) for name in sorted(heard_s)]


def _station(
    name: str, heard_s: float, by_day: dict[int, dict[str, float]], span: range, end_s: float, now_s: float
) -> dict[str, Any]:
    rows, expected, got = [], 0.0, 0.0
    for day in span:
        sums, minutes_due = by_day.get(day, {}), min(1440, (end_s - day * _DAY_S) / 60)
        totals = {
            q: round((sums[q] + sums.get(f"{q}_fill", 0)) / 60e3, 3) if q in sums else None for q in TOTALLED
        }
        minutes = sums.get("minutes", 0)
        expected, got = expected + minutes_due, got + minutes
        rows.append(
            {"date": iso_utc(day * _DAY_S)[:10], **totals, "completeness": round(minutes / minutes_due, 4)}
        )
    recent = [by_day[day] for day in span[-2:] if day in by_day]
    reasons = {
        f"silent for {(now_s - heard_s) / 3600:.0f} h": now_s - heard_s > _SILENT_AFTER_S,
        f"only {got / expected:.0%} of its minutes arrived": got < _COMPLETE_ENOUGH * expected,
        "off the sun for hours": any(sums.get("off_sun", 0) > _OFF_SUN_MINUTES for sums in recent),
        "a sensor has stopped": any(
            any(q in sums for sums in by_day.values()) and recent and q not in recent[-1]
            for q in ("dni", "ghi")
        ),
    }
    visit = [reason for reason, holds in reasons.items() if holds]
    return {
        "station": name,
        "last_heard": iso_utc(heard_s),
        "completeness": round(got / expected, 4),
        "visit": visit,
        "days": rows,
    }


class _Influx:
    def __init__(self, server: Server) -> None:
        self._server = server

    def last_heard_s(self, now_s: float) -> dict[str, float]:
        series = self._query(
            f"SELECT last(flags) FROM irradiance WHERE time <= {int(now_s)}s GROUP BY station"
        )
        return {one["tags"]["station"]: one["values"][0][0] for one in series}

    def daily(self, first_day: int, last_day: int) -> Daily:
        period = f"time >= {first_day * _DAY_S}s AND time < {(last_day + 1) * _DAY_S}s"
        daily: Daily = defaultdict(lambda: defaultdict(dict))
        for quantity, asked in _DAILY.items():
            wanted = ", ".join(f"{function}({field})" for function, field in asked.values())
            where = period + f" AND {quantity}_count > 0" * bool(quantity)
            for one in self._query(
                f"SELECT {wanted} FROM irradiance WHERE {where} GROUP BY time(1d), station"
            ):
                for time_s, *values in one["values"]:
                    pairs = zip(asked, values, strict=True)
                    daily[one["tags"]["station"]][time_s // _DAY_S] |= {
                        n: v for n, v in pairs if v is not None
                    }
        return daily

    def _query(self, text: str) -> list[Any]:
        (result,) = self._server.get_json("/query", db=self._server.settings.database, q=text, epoch="s")[
            "results"
        ]
        if "error" in result:  # it arrives inside a 200
            raise StationError(f"the server refused the query: {result['error']}; check upload.database")
        return list(result.get("series", []))


class _Victoria:
    """A query may read only so many samples, so each covers a day, or a few stations."""

    def __init__(self, server: Server) -> None:
        self._server, settings = server, server.settings
        self._labels = [] if settings.org else [f"db={json.dumps(settings.database)}"]  # it ignores a bucket

    def last_heard_s(self, now_s: float) -> dict[str, float]:
        heard_s = self._last_in(int(now_s), _DAY_S, [])
        everyone = {"match[]": self._series("flags", []), "start": _FIRST_YEAR_S, "end": int(now_s)}
        names = {one["station"] for one in self._server.get_json("/api/v1/series", **everyone)["data"]}
        silent = sorted(names - heard_s.keys())
        for first in range(0, len(silent), _SOUGHT_AT_ONCE):
            heard_s |= self._look_back(silent[first : first + _SOUGHT_AT_ONCE], int(now_s) - _DAY_S)
        return heard_s

    def _look_back(self, names: list[str], until_s: int) -> dict[str, float]:
        """In windows that grow while they are empty, and shrink if the server finds one too full."""
        heard_s: dict[str, float] = {}
        span_s = _DAY_S
        while (sought := [name for name in names if name not in heard_s]) and until_s > _FIRST_YEAR_S:
            try:
                heard_s |= self._last_in(until_s, span_s, sought)
            except StationError as error:
                if span_s == _DAY_S or "answered 422" not in str(error):
                    raise
                span_s //= 2
            else:
                until_s, span_s = until_s - span_s, 2 * span_s
        return heard_s

    def _last_in(self, until_s: int, span_s: int, names: list[str]) -> dict[str, float]:
        return self._by_station(f"tlast_over_time({self._series('flags', names)}[{span_s}s])", until_s)

    def _series(self, field: str, names: list[str]) -> str:
        among = f"station=~{json.dumps('|'.join(map(re.escape, names)), ensure_ascii=False)}"
        return f"irradiance_{field}{{{','.join(self._labels + [among] * bool(names))}}}"

    def _by_station(self, query: str, time_s: int) -> dict[str, float]:
        reply = self._server.get_json("/api/v1/query", query=query, time=time_s, nocache=1)
        return {one["metric"]["station"]: float(one["value"][1]) for one in reply["data"]["result"]}

    def daily(self, first_day: int, last_day: int) -> Daily:
        daily: Daily = defaultdict(lambda: defaultdict(dict))
        for day in range(first_day, last_day + 1):
            for quantity, asked in _DAILY.items():
                for name, (function, field) in asked.items():
                    query = f"{function}_over_time({self._day_of(field, quantity)})"
                    for station, value in self._by_station(query, (day + 1) * _DAY_S - 1).items():
                        daily[station][day][name] = value
        return daily

    def _day_of(self, field: str, quantity: str | None) -> str:
        if quantity is None:
            return f"{self._series(field, [])}[1d]"
        names = (field, f"{quantity}_withdrawn", f"{quantity}_upheld")
        values, withdrawn, upheld = (f"last_over_time({self._series(name, [])}[1m])" for name in names)
        return f"({values} unless ({withdrawn} unless ({upheld} > {withdrawn})))[1d:1m]"
