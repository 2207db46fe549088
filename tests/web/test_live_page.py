import json
import shutil
import subprocess
import sys
import time
from urllib.error import HTTPError
from urllib.request import Request

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.servers import answers, fetch, free_port, opener
from tests.support import ROOT, rows_of, wait_until, write_config
from tracker.config.load import load_config
from tracker.web.app import create_app

NAME, TOKEN = 'roof 2, "east"=<b>ü', "a-long-enough-token"


@pytest.fixture
def serve(tmp_path, start):
    processes = []

    def serve(speed, **web):
        (tmp_path / "token").write_text(TOKEN)
        address = f"127.0.0.1:{free_port()}"
        config = write_config(tmp_path, station=NAME, web={"listen": address, **web})
        processes.append(
            subprocess.Popen(
                [sys.executable, "-m", "tracker", "web", "--dry-run", "--config", config], cwd=ROOT
            )
        )
        start(config, "--dry-run", "--start", "2027-06-21T12:20", "--speed", str(speed))
        wait_until(lambda: answers(f"http://{address}/healthz"))
        return f"http://{address}"

    yield serve
    for process in processes:
        process.kill()


def status(url):
    return json.loads(fetch(f"{url}/api/status"))


@pytest.mark.parametrize("size", [(360, 640), (1280, 900)], ids=["phone", "desktop"])
def test_the_page_shows_the_station_and_jogs_only_with_the_token(serve, tmp_path, size):
    if not shutil.which("chromium"):
        pytest.skip("chromium is not installed")
    url, errors = serve(20, token_file="token"), []
    with sync_playwright() as playwright:
        offline = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=[offline])
        page = browser.new_page(viewport={"width": size[0], "height": size[1]})
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(url)
        expect(page.locator("h1")).to_have_text(NAME)
        page.get_by_role("button", name="North").click(delay=200)
        expect(page.locator("#answer")).to_contain_text("token")
        expect(page.locator("#state")).to_have_text("tracking", timeout=30000)
        page.reload()
        expect(page.locator("#angles")).to_contain_text("declination 23.4")
        assert float(page.locator("#dni").inner_text()) > 800
        assert page.evaluate("document.documentElement.scrollWidth") <= size[0]
        box = page.locator("#chart").bounding_box()
        assert box["y"] + box["height"] <= size[1]
        expect(page.locator("#tube")).to_be_visible()
        page.screenshot(path=tmp_path / "page.png", full_page=True)

        before = status(url)["declination_steps"]
        page.fill("#token", TOKEN)
        page.get_by_role("button", name="North").hover()
        page.mouse.down()
        wait_until(lambda: status(url)["declination_steps"] > before + 150)
        page.context.set_offline(True)  # with the button still held
        expect(page.locator("#state")).to_have_text("no connection")
        time.sleep(0.6)  # the page may be told a status that is half a second old
        stopped = status(url)
        time.sleep(1)
        assert (status(url)["declination_steps"], stopped["state"]) == (
            stopped["declination_steps"],
            "manual",
        )
        page.mouse.up()
        page.context.set_offline(False)
        page.get_by_role("button", name="Resume").click()
        wait_until(lambda: status(url)["state"] == "tracking")
        page.get_by_role("button", name="I cleaned it").click()
        expect(page.locator("#answer")).to_contain_text("in the log")
        page.get_by_role("button", name="Find the sun").click()
        wait_until(lambda: status(url)["state"] == "scanning")
        page.get_by_role("button", name="Park").click()
        wait_until(lambda: status(url)["hold"] == "parked")
        page.get_by_role("link", name="History").click()
        expect(page.locator("tr.cleaning")).to_contain_text("2027-06-21 12:")
        assert page.evaluate("document.documentElement.scrollWidth") <= size[0]
        browser.close()
    assert not errors


def test_with_no_token_it_is_read_only_and_the_api_answers(serve):
    url = serve(300)
    for command in ("jog?toward=west", "stop", "align", "resume", "park", "find-sun", "cleaned"):
        with pytest.raises(HTTPError, match="403"):
            opener.open(Request(f"{url}/api/{command}", b"", {"Authorization": "Bearer None"}))
    assert status(url)["serial"] == 0 and "<button" not in fetch(url)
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
