"""Real time-series servers on loopback, and a relay that spoils what passes through it."""

import getpass
import json
import shutil
import socket
import subprocess
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlencode
from urllib.request import ProxyHandler, build_opener

import pytest

from tests.support import wait_until

opener = build_opener(ProxyHandler({}))


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def fetch(url, body=None, **query):
    with opener.open(f"{url}{'?' * bool(query)}{urlencode(query)}", body, timeout=60) as reply:
        return reply.read().decode()


def answers(url):
    with suppress(OSError):
        return fetch(url) is not None


@contextmanager
def real_server(program, directory, *flags):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    address = f"127.0.0.1:{free_port()}"
    if program == "influxd":
        settings = (
            f'reporting-enabled=false;reporting-disabled=true;bind-address="127.0.0.1:{free_port()}";[meta];'
            f'dir="meta";[data];dir="data";wal-dir="wal";[http];bind-address="{address}"'
        )
        (directory / "influx.conf").write_text(settings.replace(";", "\n"))
        options = ["run", "-config", "influx.conf"]
    else:
        options = [f"-httpListenAddr={address}", "-retentionPeriod=100y", "-dedup.minScrapeInterval=1ms"]
        options += ["-storageDataPath=vm", *flags]
    process, url = (
        subprocess.Popen([program, *options], cwd=directory, stderr=subprocess.DEVNULL),
        f"http://{address}",
    )
    try:
        wait_until(lambda: answers(f"{url}/ping"))
        if program == "influxd":
            fetch(f"{url}/query", b"q=CREATE DATABASE irradiance")
        yield url
    finally:
        process.kill()
        process.wait()


@contextmanager
def mqtt_broker(directory=None, certificate=None, user=None):
    if not shutil.which("mosquitto"):
        pytest.skip("mosquitto is not installed")
    port = free_port()
    options = ["-p", str(port)]  # loopback only
    if directory:
        subprocess.run(["mosquitto_passwd", "-b", "-c", directory / "users", *user], check=True)
        settings = f"user {getpass.getuser()};listener {port} 127.0.0.1;password_file {directory}/users"
        settings += ";certfile {};keyfile {}".format(*certificate)
        (directory / "broker.conf").write_text(settings.replace(";", "\n"))
        options = ["-c", directory / "broker.conf"]
    process = subprocess.Popen(["mosquitto", *options], stderr=subprocess.DEVNULL)

    def listens():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    try:
        wait_until(listens)
        yield port
    finally:
        process.kill()
        process.wait()


def stored(program, url, series="irradiance_ghi"):
    """By station, the time and the value of each point of ghi."""
    if program == "influxd":
        query = "SELECT ghi FROM irradiance GROUP BY station"
        series = json.loads(fetch(f"{url}/query", db="irradiance", q=query, epoch="s"))["results"][0][
            "series"
        ]
        return {one["tags"]["station"]: [tuple(point) for point in one["values"]] for one in series}
    fetch(f"{url}/internal/force_flush")
    found = {}
    for line in fetch(f"{url}/api/v1/export", **{"match[]": series}).splitlines():
        one = json.loads(line)
        points = zip((ms // 1000 for ms in one["timestamps"]), one["values"], strict=True)
        found.setdefault(one["metric"]["station"], []).extend(points)
    return {name: sorted(points) for name, points in found.items()}


@contextmanager
def relay(decide):
    """`decide(request, body)` returns the status to answer with, or None to hang up."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            if status := decide(self, self.rfile.read(int(self.headers["Content-Length"]))):
                self.send_response(status)
                self.end_headers()
                if status != 204:
                    self.wfile.write(f"no, {self.headers['Authorization']}".encode())

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()
