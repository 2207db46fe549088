"""The live page in Chromium, against the real service and the real `web`."""

import json
import re
import shutil
import signal
import subprocess
import sys
import time
from functools import partial
from types import SimpleNamespace
from urllib.error import HTTPError
from urllib.request import Request

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.servers import answers, fetch, free_port, opener
from tests.support import ROOT, rows_of, suntrack, wait_until, write_config
from tracker.config.load import load_config
from tracker.web.app import create_app

NAME, TOKEN = 'roof 2, "east"=<b>ü', "a-long-enough-token"
SIZES = pytest.mark.parametrize("size", [(360, 640), (1280, 900)], ids=["phone", "desktop"])
expect.set_options(timeout=30000)


@pytest.fixture
def serve(tmp_path, start):
    processes = []

    def serve(speed, name=NAME, faults=(), **web):
        """With no speed, on mock pins and in real time."""
        (tmp_path / "token").write_text(TOKEN)
        (tmp_path / "faults.yaml").write_text(json.dumps({"faults": list(faults)}))
        address = f"127.0.0.1:{free_port()}"
        config = write_config(tmp_path, station=name, web={"listen": address, **web})
        dry_run = ["--dry-run"] * bool(speed)
        processes.append(
            subprocess.Popen([sys.executable, "-m", "tracker", "web", *dry_run, "--config", config], cwd=ROOT)
        )
        options = [*dry_run, "--speed", str(speed), "--scenario", tmp_path / "faults.yaml"]
        service = start(config, *[*options, "--start", "2027-06-21T12:20"] * bool(speed))
        wait_until(lambda: answers(f"http://{address}/api/status"))
        return SimpleNamespace(url=f"http://{address}", config=config, service=service)

    yield serve
    for process in processes:
        process.kill()


@pytest.fixture
def page(size):
    if not shutil.which("chromium"):
        pytest.skip("chromium is not installed")
    errors = []
    with sync_playwright() as playwright:
        offline = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=[offline])
        page = browser.new_page(viewport={"width": size[0], "height": size[1]})
        page.on("pageerror", lambda error: errors.append(error))
        yield page
        browser.close()
    assert not errors


def status(url):
    return json.loads(fetch(f"{url}/api/status"))


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def hold(page, down, up, has_moved):
    """On a busy machine the page rightly ends a jog whose requests come late, so it is pressed again."""
    for _ in range(6):
        down()
        for _ in range(50):
            page.wait_for_timeout(100)
            if has_moved():
                return
        up()
    pytest.fail(page.locator("#answer").inner_text())


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


@SIZES
@pytest.mark.long_after_first
def test_every_command_shows_its_outcome_and_only_the_token_jogs(serve, page):
    url = serve(20, token_file="token").url
    page.goto(url)
    expect(page.locator("h1")).to_have_text(NAME)
    expect(page.locator("nav mark")).to_contain_text("Dry run")
    press(page, "Stop")
    expect(page.locator("#answer")).to_contain_text("Stop was refused: the token")
    expect(page.locator("#answer")).to_be_in_viewport()
    expect(page.locator("#headline")).to_have_text("On the sun")
    page.fill("#token", TOKEN)
    page.goto(url)
    expect(page.locator("#angles")).to_contain_text("declination 23.4")
    assert float(page.locator("#dni").inner_text()) > 800 and fits(page)
    expect(page.locator("#chart .chart")).to_be_in_viewport(ratio=1)
    expect(page.locator("#tube")).to_be_visible()

    north = page.get_by_role("button", name="North")
    north.hover()
    page.mouse.down()
    page.mouse.move(0, 0)  # a swipe
    page.mouse.up()
    page.once("dialog", lambda dialog: dialog.dismiss())
    press(page, "Align")
    time.sleep(1)
    assert status(url)["serial"] == 0
    for name in ("#stop", "#headline"):
        expect(page.locator(name)).to_be_in_viewport()

    before = status(url)["declination_steps"]
    down, up = lambda: (north.hover(), page.mouse.down()), page.mouse.up
    hold(page, down, up, lambda: status(url)["declination_steps"] > before + 150)
    page.context.set_offline(True)  # with the button still held
    expect(page.locator("#headline")).to_have_text("No connection")
    time.sleep(0.6)  # the page may be told a status that is half a second old
    stopped = status(url)
    time.sleep(1)
    assert (status(url)["declination_steps"], stopped["state"]) == (stopped["declination_steps"], "manual")
    page.mouse.up()
    press(page, "Park")
    expect(page.locator("#answer")).to_contain_text("Park may not have arrived")
    page.context.set_offline(False)

    north.focus()
    down, up = (partial(key, "ArrowDown") for key in (page.keyboard.down, page.keyboard.up))
    hold(page, down, up, lambda: status(url)["declination_steps"] < stopped["declination_steps"] - 50)
    up()
    press(page, "Resume")
    expect(page.locator("#headline")).to_have_text("On the sun")
    page.get_by_role("button", name="I cleaned it").dblclick()
    expect(page.locator("#answer")).to_contain_text("in the log")
    press(page, "Find the sun")
    expect(page.locator("#answer")).to_contain_text("The sun was found", timeout=90000)
    page.get_by_role("link", name="History").click()
    expect(page.locator("tr.cleaning")).to_contain_text("2027-06-21 12:")  # which fails if there are two
    assert fits(page)


@SIZES
@pytest.mark.long_after_first
def test_a_hold_a_late_request_a_hang_and_a_restart_are_all_shown(serve, page, start):
    station, late = serve(None, "ایستگاه" + "W" * 53, token_file="token"), []
    page.goto(station.url)
    page.fill("#token", TOKEN)
    page.route("**/api/resume*", lambda route: late.append(route))
    press(page, "Resume")
    press(page, "Park")
    expect(page.locator("#headline")).to_have_text(re.compile("on its way to park|Parked"))
    with page.expect_response("**/api/resume*"):
        late[0].continue_()
    assert status(station.url)["hold"] == "parked" and fits(page)
    expect(page.locator("#answer")).to_contain_text("Going home")
    press(page, "Stop")
    expect(page.locator("#headline")).to_have_text("Held")

    station.service.process.send_signal(signal.SIGSTOP)
    expect(page.locator("#headline")).to_have_text("The service does not answer")
    expect(page.locator("#age")).to_contain_text("s old", timeout=4000)
    station.service.process.send_signal(signal.SIGCONT)
    station.service.terminate()
    expect(page.locator("#headline")).to_have_text("Not running")
    start(station.config)
    expect(page.locator("#headline")).to_have_text("Held")
    assert 'suntrack_held{station="' in (metrics := fetch(f"{station.url}/metrics"))
    assert [line[-1] for line in metrics.splitlines() if line.startswith("suntrack_held")] == ["1"]
    assert "Held" in suntrack("status", "--config", station.config).stdout


@SIZES
def test_dead_sensors_are_not_called_tracking_and_each_alert_is_counted(serve, page):
    dead = [
        {"at": "2027-06-21T12:21", "kind": "sensor-unplugged", "channel": name}
        for name in ("beam", "global", "poa")
    ]
    page.goto(serve(60, faults=dead).url)
    expect(page.locator("#headline")).to_have_text("Losing data")
    expect(page.locator("#why")).to_contain_text("no reading from beam, global, poa")
    expect(page.locator("#dni")).to_have_text("–")
    expect(page.locator("#alert-count")).to_have_text(f"{page.locator('#alerts li').count()} alerts")
    page.fill("#date", "2027-06-01")
    expect(page.locator("#chart")).to_contain_text("no samples")
    press(page, "Today")
    expect(page.locator("#date")).to_have_value("2027-06-21")


def test_with_no_token_it_is_read_only_and_the_api_answers(serve):
    url = serve(300).url
    for command in ("jog?toward=west", "stop", "align", "resume", "park", "find-sun", "cleaned"):
        with pytest.raises(HTTPError, match="403"):
            opener.open(Request(f"{url}/api/{command}", b"", {"Authorization": "Bearer None"}))
    assert status(url)["serial"] == 0 and "data-command" not in fetch(url) and "web.token_file" in fetch(url)
    assert 'suntrack_up{station="roof 2, \\"east\\"=<b>ü"} 1' in fetch(f"{url}/metrics")
    day = wait_until(lambda: len((day := json.loads(fetch(f"{url}/api/day")))["ghi"]) > 8 and day)
    assert day["date"] == "2027-06-21" and day["ghi"][6] == pytest.approx(
        float(rows_of(fetch(f"{url}/export.csv"))[6]["ghi"]), abs=1
    )
    assert json.loads(fetch(f"{url}/api/day", date="2027-06-20"))["ghi"] == []
    with pytest.raises(HTTPError, match="400"):
        fetch(f"{url}/api/day", date="yesterday")


def test_refusals_carry_the_headers_that_http_asks_for(tmp_path):
    client = create_app(load_config(write_config(tmp_path)), TOKEN).test_client()
    assert "POST" in client.get("/api/stop").headers["Allow"]
    assert client.post("/api/stop").headers["WWW-Authenticate"].startswith("Bearer")
