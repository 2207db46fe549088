"""Finds the GPIO back end. It is imported only when pins are needed."""

import fcntl
import os
import struct
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

from tracker.errors import StationError

PinFactory: TypeAlias = Any  # gpiozero ships no types
_GET_CHIP_INFO = 0x8044B401
_HEADER_LABELS = (b"pinctrl-rp1", b"pinctrl-bcm2711", b"pinctrl-bcm2835")


def open_pin_factory() -> PinFactory:
    from gpiozero import Device

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # gpiozero warns of each back end that it tries
            if Device.pin_factory is None and os.environ.get("GPIOZERO_PIN_FACTORY", "lgpio") == "lgpio":
                Device.pin_factory = _lgpio_on_header_chip()
            Device.ensure_pin_factory()
    except Exception as error:  # each back end fails in its own way
        raise StationError(
            f"no GPIO pins are available ({error}). On a Raspberry Pi, install python3-lgpio and join the "
            "group gpio; elsewhere, try `suntrack run --dry-run`"
        ) from None
    return Device.pin_factory


@contextmanager
def claiming_pins(let_go: Callable[[], None]) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # each back end has its own exceptions
        let_go()
        raise StationError(f"cannot claim the pins ({error}); is another program using them?") from None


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
    for device in sorted(Path("/dev").glob("gpiochip*")):
        try:
            with device.open("rb") as file:
                _, label, _ = struct.unpack("32s32sI", fcntl.ioctl(file, _GET_CHIP_INFO, bytes(68)))
            if label.rstrip(b"\0") in _HEADER_LABELS:
                return lgpio_factory(int(device.name.removeprefix("gpiochip")))
        except (OSError, ImportError):
            continue
    return None
