"""From a fresh card to a tracking station, by the manual's own commands."""

import json
import re
import shlex

import numpy as np

from tests.guest.station import SET_TOP_SPEED, commands_in, wait_until_on_the_sun
from tests.support import rows_of

INTERVIEW = [
    ("name:", "roof 7"),
    ("Latitude", "32.22969 N"),
    ("Longitude", "110.95534 W"),
    ("Height", "786"),
    ("Time zone", "America/Phoenix"),
    *((f"The {role} of {name}", "") for name in ("beam", "global", "poa") for role in ("adc", "thermometer")),
]


WEBHOOK = (
    "import http.server as h; told = open('/run/told', 'ab', 0); "
    "post = lambda s: (told.write(s.rfile.read(int(s.headers['Content-Length']))), s.send_response(200), "
    "s.end_headers()); "
    "h.HTTPServer(('127.0.0.1', 8099), type('H', (h.BaseHTTPRequestHandler,), "
    "{'do_POST': post})).serve_forever()"
)


def watching_the_motors(guest):
    """A person who answers from what the shafts did."""
    start_deg = guest.pins.axes_deg()
    for axis, ways in enumerate((("east", "west"), ("south", "north"))):

        def turned_deg(axis=axis):
            return (guest.pins.axes_deg() - start_deg)[axis]

        yield "press Enter", ""
        yield "Which way", lambda _, ways=ways, turned=turned_deg: ways[int(turned() > 0)]
        yield "how many degrees", lambda _, turned=turned_deg: f"{abs(turned()):.2f}"


def follow(guest, command):
    if command == "./install.sh":
        assert "ads1115@0x48" in guest.run(f"cd suntrack && {command}", answers=INTERVIEW).out
    elif "nano" in command:
        guest.run(SET_TOP_SPEED)
    elif "--motors" in command:
        assert guest.run(command, answers=watching_the_motors(guest)).out.count("as it should") == 2
        assert guest.pins.are_all_low() and np.allclose(guest.pins.axes_deg(), 0, atol=0.002)
    else:
        guest.run(command)


def test_the_manual_ends_with_a_tracking_station_and_uninstall_leaves_the_data(fresh):
    fresh.copy_clone()
    for command in commands_in("install.md", "Installing on a Pi") + commands_in("build.md", "Commissioning"):
        follow(fresh, command)
    wait_until_on_the_sun(fresh)
    for command in commands_in("network.md", "A server") + commands_in("network.md", "The upload"):
        follow(fresh, command)

    def minutes_on_the_server():
        query = "curl -s 127.0.0.1:8428/api/v1/export -d 'match[]=irradiance_ghi{station=\"roof 7\"}'"
        return sum(
            len(json.loads(line)["values"]) for line in fresh.run(f"sleep 10; {query}").out.splitlines()
        )

    sent = fresh.wait_for(minutes_on_the_server)
    fresh.wait_for(lambda: minutes_on_the_server() > sent + 1)
    rows, raw = (rows_of(fresh.run(f"suntrack export {option}").out) for option in ("", "--raw"))
    assert len(rows) > 120 and float(raw[-1]["beam_mv"]) == 1000 * 256 / 32768
    assert abs(float(rows[-1]["dni"]) / (12.5 * float(raw[-1]["beam_mv"])) - 1) < 0.05  # for the spectrum
    assert "Totals by month" in fresh.wait_for(
        lambda: "Summing up" not in (page := fresh.run("curl -sf 127.0.0.1:8080/history").out) and page
    )
    fresh.run(f"sudo systemd-run --unit hook python3 -c {shlex.quote(WEBHOOK)}")
    for command in commands_in("network.md", "Notifications"):
        fresh.run(re.sub(r"ntfys://[\w-]+", "json://127.0.0.1:8099", command))
    assert "roof 7" in fresh.run("curl -sf 127.0.0.1:8080/").out
    assert json.loads(fresh.run("curl -sf 127.0.0.1:8080/api/status").out)["state"] == "tracking"
    restarts = fresh.run("systemctl show --value -p NRestarts suntrack suntrack-web suntrack-upload").out
    assert restarts.split() == ["0"] * 3
    fresh.run("cd /etc/suntrack && suntrack doctor")
    assert not fresh.run("find ~ /etc/suntrack -name '.lgd*' -o -path '/home/*' -user root").out
    wait_until_on_the_sun(fresh)

    fresh.run("sudo systemctl stop suntrack")
    fresh.wait_for(lambda: "The service has stopped" in fresh.run("sleep 10; cat /run/told").out)
    fresh.run("sudo systemctl start suntrack")

    fresh.run("sudo suntrack uninstall")
    assert fresh.pins.are_all_low()
    left = fresh.run(
        "sudo find /etc /opt /usr/local /var/lib -iname '*suntrack*' -prune; id suntrack", status=1
    )
    assert sorted(left.out.split()) == ["/etc/suntrack", "/var/lib/suntrack"]
    fresh.run("test -s /var/lib/suntrack/samples.db -a -r /var/lib/suntrack/samples.db")
