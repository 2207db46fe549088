"""What the guest's tests share: the site, the manual's commands, and whether the pins follow the sun."""

import re

import numpy as np

from tests.support import ROOT, at, ideal_axes_deg

SITE = (32.22969, -110.95534)
MORNING_S = at("2027-04-05T19:00:00Z")  # Tucson, not long before noon, so that the first slew is short
TOP_SPEED = 400  # four times the sample's, which only shortens the waiting
SET_TOP_SPEED = f"sudo sed -i 's/per_s: 100/per_s: {TOP_SPEED}/' /etc/suntrack/config.yaml"


def commands_in(page, heading):
    section = re.search(rf"(?ms)^#+ {heading}\n(.*?)(?=^## |\Z)", (ROOT / "docs" / page).read_text())[1]
    lines = "".join(re.findall(r"(?s)```sh\n(.*?)```", section)).splitlines()
    return [line.partition("  #")[0].strip() for line in lines if line.strip()]


def error_deg(guest):
    now_s = guest.now_s() - 0.5
    return np.abs(guest.pins.axes_deg(now_s) - np.ravel(ideal_axes_deg(now_s, *SITE))).max()


def wait_until_on_the_sun(guest, within_deg=0.01):
    guest.wait_for(lambda: error_deg(guest) < within_deg and not guest.pins.are_all_low())
    guest.wait_for(lambda: guest.status()["state"] == "tracking")
    print(f"Off the sun by {(off_deg := error_deg(guest)):.4f}°, by the pins.")
    assert off_deg < within_deg
    assert guest.pins.most_steps_in_a_second() <= TOP_SPEED + 2
