"""A battery-backed clock, read through the kernel's driver, which keeps only the first one set."""

from pathlib import Path

from tracker.errors import StationError

CLOCKS = Path("/sys/class/rtc")


def read_clock_chip(chip: str) -> float:
    """POSIX seconds, to the half second."""
    for clock in sorted(CLOCKS.glob("rtc*")):
        try:
            i2c_name = clock / "device/name"
            if (i2c_name.read_text().strip() if i2c_name.exists() else "built-in") == chip:
                return int((clock / "since_epoch").read_text()) + 0.5
        except (OSError, ValueError):  # drivers refuse to tell the time once the oscillator has stopped
            raise StationError(
                "it gives no time; check its wiring and battery, and set it with "
                f"`sudo hwclock --systohc --rtc /dev/{clock.name}`, from the package util-linux-extra"
            ) from None
    overlay = "" if chip == "built-in" else f"; add `dtoverlay=i2c-rtc,{chip}` to config.txt, and reboot"
    raise StationError(f"the kernel has no such clock{overlay}")
