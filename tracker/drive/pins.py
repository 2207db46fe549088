"""Finds the GPIO back end. It is imported only when pins are needed."""

import fcntl
import os
import struct
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeAlias

from tracker.errors import StationError

PinFactory: TypeAlias = Any  # gpiozero ships no types
_GET_CHIP_INFO = 0x8044B401
_HEADER_LABELS = (b"pinctrl-rp1", b"pinctrl-bcm2711", b"pinctrl-bcm2835")


def open_pin_factory() -> PinFactory:
    from gpiozero import Device

    if Device.pin_factory is not None:
        return Device.pin_factory
    try:
        with warnings.catch_warnings(), _room_for_lgpio():
            warnings.simplefilter("ignore")  # gpiozero warns of each back end that it tries
            if os.environ.get("GPIOZERO_PIN_FACTORY", "lgpio") == "lgpio":
                Device.pin_factory = _lgpio_on_header_chip()
            Device.ensure_pin_factory()
    except Exception as error:  # each back end fails in its own way
        raise StationError(f"no GPIO pins are available ({error}). {_advice()}") from None
    return Device.pin_factory


def hold_off(pin: int, is_high: bool) -> None:
    """Claims the pin at the level that turns its load off, and lets it go."""
    from gpiozero import OutputDevice

    factory = open_pin_factory()
    with claiming_pins(lambda: None, f"GPIO {pin}"):
        OutputDevice(pin, active_high=not is_high, pin_factory=factory).close()


def listen_once(pin: int) -> None:
    """Claims the pin as an input, and lets it go."""
    from gpiozero import InputDevice

    factory = open_pin_factory()
    with claiming_pins(lambda: None, f"GPIO {pin}"):
        InputDevice(pin, pull_up=True, pin_factory=factory).close()


def gpio_devices() -> list[Path]:
    return sorted(Path("/dev").glob("gpiochip*"))


def _advice() -> str:
    if not (devices := gpio_devices()):
        return "This machine has none; try `suntrack run --dry-run`"
    if not any(os.access(device, os.R_OK | os.W_OK) for device in devices):
        return "Join the group gpio, and log in again"
    return "On a Raspberry Pi, install python3-lgpio; elsewhere, try `suntrack run --dry-run`"


@contextmanager
def _room_for_lgpio() -> Iterator[None]:
    """On import it makes a pipe in LG_WD or the working directory, keeps it open, and moves there."""
    with ExitStack() as stack:
        with suppress(OSError):
            stack.callback(os.close, here := os.open(".", os.O_RDONLY))
            stack.callback(os.fchdir, here)
        if "LG_WD" not in os.environ:
            os.environ["LG_WD"] = stack.enter_context(tempfile.TemporaryDirectory(prefix="suntrack-"))
            stack.callback(os.environ.pop, "LG_WD")
        yield


@contextmanager
def claiming_pins(let_go: Callable[[], None], which: str = "the pins") -> Iterator[None]:
    try:
        yield
    except Exception as error:  # each back end has its own exceptions
        let_go()
        raise StationError(f"cannot claim {which} ({error}); `gpioinfo` shows who holds what") from None


def lgpio_factory(chip: int) -> PinFactory:
    import lgpio
    from gpiozero.pins.lgpio import LGPIOFactory, LGPIOPin

    class Pin(LGPIOPin):  # type: ignore[misc]
        def output_with_state(self, state: bool) -> None:
            """gpiozero's own claims it low first, which is a pulse of "on" for an active-low load."""
            lgpio.gpio_claim_output(self.factory._handle, self._number, int(state))

    factory = LGPIOFactory(chip=chip)
    factory.pin_class = Pin
    return factory


def _lgpio_on_header_chip() -> PinFactory:
    """The header's chip number changes between kernels, so it is found by its label."""
    for device in gpio_devices():
        try:
            with device.open("rb") as file:
                _, label, _ = struct.unpack("32s32sI", fcntl.ioctl(file, _GET_CHIP_INFO, bytes(68)))
            if label.rstrip(b"\0") in _HEADER_LABELS:
                return lgpio_factory(int(device.name.removeprefix("gpiochip")))
        except (OSError, ImportError):
            continue
    return None
