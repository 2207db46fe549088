"""The live page and its API. It reads the store, and reaches the mount only through the control socket."""

import hmac
import io
import time
from contextlib import suppress
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import Any

from flask import Flask, Response, abort, jsonify, request
from werkzeug.datastructures import WWWAuthenticate
from werkzeug.exceptions import HTTPException, Unauthorized

from tracker.config.settings import AXIS_NAMES, Config
from tracker.errors import InputError, StationError
from tracker.irradiance.export import write_irradiance
from tracker.irradiance.minutes import exporting_converter
from tracker.sky.times import parse_time
from tracker.station.host.control_socket import Message, NotRunningError, send
from tracker.station.mount.saved_position import status_from_disk
from tracker.store.notes import Note, add_note
from tracker.store.sample_reader import open_store
from tracker.store.samples import QUANTITIES, measured
from tracker.web.day import day_for_the_page, describe_day, find_day, stored_model
from tracker.web.history_page import HistoryPage
from tracker.web.pages import render_page
from tracker.web.sky import describe_sky

JOG_LASTS_S = 0.6  # a held button renews it, so the mount stops this soon after the connection does
_STATUS_SHARED_FOR_S = 0.5  # so that many clients cost the service no more than one
_SERVICE_ANSWERS_IN_S, _JOG_ARRIVES_IN_S, _ONE_CLEANING_S = 1.5, 1.0, 120
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; style-src 'unsafe-inline'; img-src data:; "
    "frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def create_app(config: Config, token: str | None) -> Flask:
    app, data_dir = Flask(__name__), Path(config.data_dir)
    is_simulated = (data_dir / "simulated").exists
    app.config["MAX_CONTENT_LENGTH"] = 4096

    def status() -> Message:
        return status_in(int(time.monotonic() / _STATUS_SHARED_FOR_S))

    @lru_cache(maxsize=1)
    def status_in(period: int) -> Message:
        try:
            return send(data_dir, {"command": "status"}, _SERVICE_ANSWERS_IN_S)
        except NotRunningError:
            return status_from_disk(config)

    def now_s() -> float:
        """A simulated station that has stopped has no later present than its last sample."""
        with suppress(StationError):
            if (facts := status())["running"]:
                return parse_time(facts["time"], config.site.zone)
            if is_simulated():
                with open_store(data_dir) as store:
                    return (store.span_s() or (0, time.time()))[1]
        return time.time()

    history = HistoryPage(config, now_s)

    def chosen_day() -> Any:
        text = request.args.get("date")
        return find_day(config, text, time.time() if text else now_s())

    @app.get("/")
    def page() -> str:
        return render_page(
            "live.html",
            title=config.station,
            is_simulated=is_simulated(),
            timezone=config.site.timezone,
            has_controls=bool(token),
            has_mount=bool(config.mount),
            extras=config.extras,
            quantities=measured(config.sensors),
        )

    @app.get("/history")
    def history_page() -> str:
        return history.render(request.args.get("year"), request.args.get("month"))

    @app.get("/day")
    def day_chart() -> str:
        return render_page("day.html", **day_for_the_page(config, chosen_day(), now_s()))

    @app.get("/sky")
    def sky() -> str:
        facts = status()
        angles = (facts["hour_axis_deg"], facts["declination_axis_deg"])
        model, axes_deg = stored_model(config), None if None in angles else angles
        return render_page(
            "sky.html", sky=describe_sky(config.site.place, data_dir, now_s(), model, axes_deg)
        )

    @app.get("/api/status")
    def api_status() -> Response:
        return jsonify(status())

    @app.get("/api/day")
    def api_day() -> Response:
        return jsonify(describe_day(config, chosen_day()))

    @app.get("/export.csv")
    def export() -> Response:
        day, text = chosen_day(), io.StringIO()
        with open_store(data_dir) as store:
            blocks = store.blocks(day.start_s // 60 * 60, day.end_s // 60 * 60)
            write_irradiance(
                text, blocks, None if "samples" in request.args else 60, exporting_converter(store)
            )
        name = f"suntrack-{datetime.fromtimestamp(day.noon_s, config.site.zone):%Y-%m-%d}.csv"
        return Response(
            text.getvalue(),
            mimetype="text/csv",
            headers={"Content-Disposition": f"attachment; filename={name}"},
        )

    @app.get("/healthz")
    def health() -> tuple[Response, int]:
        facts = status()
        is_well = facts["running"] and facts["state"] != "fault"
        reply = {
            "ok": is_well,
            "state": facts["state"],
            "alerts": len(facts["alerts"]),
            "verdict": facts.get("verdict"),
        }
        return jsonify(reply), 200 if is_well else 503

    @app.get("/metrics")
    def metrics() -> Response:
        return Response(_metrics(status()), content_type="text/plain; version=0.0.4; charset=utf-8")

    @app.post('/api/<any(jog, stop, align, resume, park, "find-sun", cleaned):command>')
    def act(command: str) -> Response:
        # The token travels in a header, never a cookie, so another site's page cannot forge the request.
        if token is None:
            abort(403, "this page is read-only; set web.token_file to allow commands")
        if not hmac.compare_digest(
            request.headers.get("Authorization", "").encode(), f"Bearer {token}".encode()
        ):
            raise Unauthorized("the token is missing or wrong", www_authenticate=WWWAuthenticate("bearer"))
        if command == "cleaned":
            add_note(data_dir, Note(now_s(), "Cleaned.", is_cleaning=True), _ONE_CLEANING_S)
            return jsonify(ok=True, message="The cleaning is in the log.")
        command = "align-auto" if command == "find-sun" else command
        details = _jog(config, request.args) if command == "jog" else {}
        # The page says when its button was pressed, so that a request which comes late undoes no later one.
        send(data_dir, {"command": command, "issued_s": request.args.get("issued", type=float), **details})
        status_in.cache_clear()
        return jsonify(ok=True)

    @app.errorhandler(StationError)
    @app.errorhandler(HTTPException)
    def explain(error: Exception) -> tuple[Response, int]:
        if request.accept_mimetypes.best == "text/html" and not request.path.startswith("/api/"):
            code = (
                error.code
                if isinstance(error, HTTPException)
                else 400
                if isinstance(error, InputError)
                else 503
            )
            text = str(getattr(error, "description", error)).replace(str(data_dir), "the data directory")
            return Response(render_page("error.html", title=config.station, text=text)), code or 500
        if isinstance(error, HTTPException):
            response = jsonify(error=error.description)
            response.headers.extend(pair for pair in error.get_headers() if pair[0] != "Content-Type")
            return response, error.code or 500
        return jsonify(error=str(error)), 400 if isinstance(error, InputError) else 503

    @app.after_request
    def guard(response: Response) -> Response:
        response.headers.update(_HEADERS | {"X-Monotonic": f"{time.monotonic():.3f}"})
        return response

    return app


def _jog(config: Config, query: Any) -> Message:
    ways = {"west": (0, 1), "east": (0, -1), "north": (1, 1), "south": (1, -1), "nowhere": (0, 0)}
    if time.monotonic() - query.get("sent", time.monotonic(), type=float) > _JOG_ARRIVES_IN_S:
        raise InputError("the connection is too slow to jog safely")
    if query.get("toward") not in ways:
        raise InputError("toward must be east, west, north or south")
    index, sign = ways[query["toward"]]
    return {
        f"{AXIS_NAMES[index]}_deg": sign
        * JOG_LASTS_S
        * config.require_mount().axes[index].max_speed_deg_per_s
    }


def _bit(value: bool | None) -> int | None:
    return None if value is None else int(value)


def _metrics(facts: Message) -> str:
    station = facts["station"].replace("\\", "\\\\").replace('"', '\\"')
    gauges: dict[str, dict[str, Any]] = {
        "up": {"": int(facts["running"])},
        **{name: {"": _bit(facts.get("verdict", {}).get(name))} for name in ("working", "on_sun", "held")},
        "reading": {f',name="{name}"': value for name, value in facts.get("readings", {}).items()},
        "alerts": {"": len(facts["alerts"])},
        "state": {f',state="{facts["state"]}"': 1},
        "irradiance_watts_per_square_meter": {f',quantity="{name}"': facts[name] for name in QUANTITIES},
        "channel_watts_per_square_meter": {f',channel="{name}"': v for name, v in facts["channels"].items()},
        "pump_on": {"": facts["cooling"] and int(facts["cooling"]["pump"])},
        "axis_degrees": {f',axis="{name}"': facts[f"{name}_axis_deg"] for name in AXIS_NAMES},
    }
    lines = []
    for name, series in gauges.items():
        lines.append(f"# TYPE suntrack_{name} gauge")
        lines += [
            f'suntrack_{name}{{station="{station}"{k}}} {v}' for k, v in series.items() if v is not None
        ]
    return "\n".join(lines) + "\n"
