"""Lists what programs may rely on, a line each. `python -m tests.surface` prints it."""

import importlib
import inspect
import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import msgspec

import tracker.sky
from sensors.instrument import Sensor
from tracker.cli import cli
from tracker.config.load import load_config
from tracker.config.settings import Config
from tracker.iotools import read_suntrack
from tracker.network.fleet import survey
from tracker.network.upload import Uploader
from tracker.packaged import packaged_file, sample_config_path
from tracker.sim.scenario import Scenario
from tracker.store.owner_flags import OwnerSpan, add_owner_span
from tracker.store.samples import Flag
from tracker.web.app import create_app
from tracker.web.fleet import write_fleet

PYTHON_NAMES = {
    "tracker.sky": tracker.sky.__all__,
    "tracker.iotools": ["read_suntrack"],
    "sensors.instrument": ["Sensor", "Readings", "Number", "Curve", "Input"],
    "sensors.probes": ["Probe", "adc_probe"],
    "sensors.settings": ["AdcSettings", "OutputSettings"],
}
UNSETTLED_KEYS = (
    r"\.(aligning|blocked|moving|serial|hold)\b|config\.gauges"  # the manual says that other keys may change
)


def commands():
    for name, command in cli.commands.items():
        yield f"command {name}"
        yield from (f"command {name} {option}" for parameter in command.params for option in parameter.opts)


def settings(kind, path):
    info = msgspec.inspect
    if isinstance(kind, info.StructType):
        for field in kind.fields:
            yield f"setting {path}.{field.name}"
            yield from settings(field.type, f"{path}.{field.name}")
    elif isinstance(kind, info.LiteralType):
        yield from (f"setting {path} = {value}" for value in kind.values)
    for inner in (*getattr(kind, "types", ()), *filter(None, [getattr(kind, "item_type", None)])):
        yield from settings(inner, path)


def sensor_settings():
    for path in sorted(packaged_file("__init__.py").parents[1].glob("sensors/kinds/[a-z]*.py")):
        kind = importlib.import_module(f"sensors.kinds.{path.stem}").KIND
        yield from settings(msgspec.inspect.type_info(kind), path.stem)


def python_names():
    from tracker.sky import Site, Sun

    for module, names in PYTHON_NAMES.items():
        yield from (f"python {module}.{n}" for n in names if hasattr(importlib.import_module(module), n))
    for function in (Site, Sun, Sun.at, Sensor.light_probes, Sensor.irradiance, Sensor.curves, read_suntrack):
        for index, name in enumerate(inspect.signature(function).parameters):
            yield f"python {function.__qualname__} argument {index} {name}"
    yield from (f"python position {i} {n}" for i, n in enumerate(Sun(Site(0, 0)).at(2e9)._fields))


def keys(value, path):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"json {path}.{key}"
            yield from keys(inner, f"{path}.{key}")
    elif isinstance(value, list):
        yield from (key for inner in value for key in keys(inner, path))


def network(config, directory):
    """What the server is sent, and what `fleet` makes of a server that has one minute."""
    lines = []
    server = SimpleNamespace(settings=config.upload, write=lambda new: (lines.extend(new), (204, ""))[1])
    for _ in range(2):
        Uploader(Path(config.data_dir), config.station, server).upload()
        for name in ("dni", "ghi"):
            add_owner_span(Path(config.data_dir), OwnerSpan(name, 1812650000, 1812660000, False, "x", 0))
    yield from (f"upload {name}" for line in lines for name in re.findall(r"(\w+)=", line))
    yield f"upload measurement {lines[0].split(',')[0]}"

    def get_json(path, q, **_):
        row = [86400, *[1] * q.split(" FROM ")[0].count("(")]
        return {"results": [{"series": [{"tags": {"station": "a"}, "values": [row]}]}]}

    server.request, server.get_json = lambda *_: (404, ""), get_json
    write_fleet(stations := survey(server, 1, 90000), directory)
    yield from keys(stations, "fleet")
    yield from columns("fleet", (directory / "fleet.csv").read_text())


def columns(source, text):
    return (f"column {source} {index} {name}" for index, name in enumerate(text.split()[0].split(",")))


def outputs(directory):
    config, rig = directory / "config.yaml", directory / "rig.yaml"
    for path, sample in ((config, "sample"), (rig, "cooling")):
        text = sample_config_path(sample).read_text().replace("/var/lib/suntrack", "data")
        path.write_text(text if path == config else text.replace("data_dir: data", "data_dir: rig"))
    (directory / "s.yaml").write_text(
        "faults: [{at: 2027-06-10T20:00Z, kind: i2c-down, for_s: 3600},"
        "{at: 2027-06-12T18:00Z, kind: sensor-scaled, channel: poa, factor: 0}]"
    )

    def run(command, config=config):
        words = [sys.executable, "-m", "tracker", *command.format(directory).split(), "--config", config]
        return subprocess.run(words, capture_output=True, text=True, check=False).stdout

    simulate = "simulate --fast --start 2027-06-10 --days 3 --scenario {0}/s.yaml --out {0}/data"
    yield from keys(json.loads(run(f"{simulate} --json")), "simulate")
    yield from (f"column trace {n}" for n in (directory / "data/trace.csv").read_text().split()[0].split(","))
    for command in (
        "export --raw",
        "export --totals day",
        "export --uncertainty",
        "export",
        "export --interval 1min",
    ):
        (directory / "export.csv").write_text(text := run(command))
        yield from columns(command, text)
    run("simulate --fast --start 2027-06-10 --days 0.01 --out {0}/rig", rig)
    yield from columns("export --cooling", run("export --cooling", rig))
    yield from keys(json.loads(run("cooling --fit --json", rig)), "cooling")
    for command in (
        "status",
        "sun --check",
        "align --show",
        "doctor",
        "check {0}/export.csv",
        "cooling {0}/export.csv --out {0}/cooling.html",
        "calibrate global --reference {0}/export.csv --certificate {0}/c.html --apply",
        "calibrate global --list",
        "note --cleaned --at 2027-06-11T12:00",
        "audit",
        "flag dhi --from 2027-06-11T10:00 --to 2027-06-11T11:00 --bad --why x",
    ):
        yield from keys(json.loads(run(f"{command} --json")), command.split()[0])
    yield from network(load_config(config), directory)
    app = create_app(load_config(config), "a-long-enough-token")
    for rule in app.url_map.iter_rules():
        choices = re.fullmatch(r"(.*)<any\((.*)\):\w+>", rule.rule)
        paths = [choices[1] + name.strip(' "') for name in choices[2].split(",")] if choices else [rule.rule]
        yield from (f"route {way} {path}" for way in rule.methods for path in paths)
    yield from keys(app.test_client().get("/api/day?date=2027-06-10").json, "/api/day")
    metrics = app.test_client().get("/metrics").text
    yield from (f"metric {name}" for name in re.findall(r"# TYPE (\w+)", metrics))
    yield from {f"metric label {name}" for name in re.findall(r'(\w+)="', metrics)}


def surface():
    with tempfile.TemporaryDirectory() as directory:
        lines = {*commands(), *python_names(), *sensor_settings(), *outputs(Path(directory))}
    lines.update(settings(msgspec.inspect.type_info(Config), "config"))
    lines.update(settings(msgspec.inspect.type_info(Scenario), "scenario"))
    lines.update(f"flag {flag.name.lower()} {flag.value}" for flag in Flag)
    return sorted(line for line in lines if not re.search(UNSETTLED_KEYS, line))


if __name__ == "__main__":
    print("\n".join(surface()))
