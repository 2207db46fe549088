"""A line to the mount: to the running service, or to one that lasts as long as the command."""

import logging
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path

from tracker.cli.common import claim_for_real_mount, progress_line
from tracker.config.settings import Config
from tracker.errors import StationError
from tracker.station.host.control_socket import Message, NotRunningError, send
from tracker.station.host.ownership import MountBusyError, own_mount

Ask = Callable[[Message], Message]
NO_DRY_RUN = "no dry run is running; start one with `suntrack run --dry-run`"
_STARTING_S = 10.0


class MoveInterruptedError(StationError):
    """By Ctrl-C, or by the loss of the terminal."""


@contextmanager
def mount_link(config: Config, dry_run: bool, needs_time: bool = False) -> Iterator[Ask]:
    config.require_mount()
    for number in (signal.SIGTERM, signal.SIGHUP):  # so that a lost terminal also stops the move
        signal.signal(number, signal.default_int_handler)
    data_dir, deadline_s = Path(config.data_dir), time.monotonic() + _STARTING_S
    with ExitStack() as stack:
        while True:
            with suppress(NotRunningError):
                send(data_dir, {"command": "status"})
                ask: Ask = partial(send, data_dir)
                break
            if dry_run:
                raise StationError(NO_DRY_RUN)
            try:
                stack.enter_context(own_mount(data_dir))
            except MountBusyError:  # the service is starting, or stopping
                if time.monotonic() > deadline_s:
                    raise
                time.sleep(0.1)
            else:
                claim_for_real_mount(data_dir)
                ask = stack.enter_context(_own_service(config, needs_time))
                break
        yield ask


@contextmanager
def _own_service(config: Config, needs_time: bool) -> Iterator[Ask]:
    from tracker.mount.messages import State
    from tracker.station.host.ntp import SHORTEST_GAP_S
    from tracker.station.requests import answer
    from tracker.station.service import Service

    logging.getLogger("suntrack").setLevel(logging.ERROR)
    service = Service(config, records=False)
    mount, commands = service.station.mount, service.station.commands
    assert mount and commands
    mount.controller.set_hold(State.MANUAL)
    commands.is_service = False
    thread = threading.Thread(target=service.run, name="motion")
    thread.start()
    try:
        service.ready.wait(_STARTING_S)
        if needs_time:
            service.asked_ntp.wait(_STARTING_S + SHORTEST_GAP_S)
            time.sleep(2.0)  # the next sample takes the answer up, and reads the beam
        yield partial(answer, service.station)
    finally:
        service.stop()
        mount.post(lambda: None)
        thread.join()


def has_arrived(status: Message) -> bool:
    return not status["moving"] and not status["blocked"] and status["state"] != "fault"


def wait_for(ask: Ask, request: Message, is_done: Callable[[Message], bool]) -> Message:
    """Gives a command and follows it to its end. Ctrl-C stops the mount."""
    halt = {"command": "jog" if request["command"] == "jog" else "stop"}  # a jog of nothing halts
    try:
        with progress_line() as show:
            return _followed(ask, ask(request)["serial"], is_done, halt, show)
    except KeyboardInterrupt:
        ask(halt)
        raise MoveInterruptedError("interrupted; the mount has stopped") from None


def _followed(
    ask: Ask, serial: int, is_done: Callable[[Message], bool], halt: Message, show: Callable[[str], None]
) -> Message:
    while True:
        status = ask({"command": "status"})
        if status["moving"] and not status["aligning"]["busy"]:
            show(
                "Hour axis {hour_axis_deg:+.1f}°, declination axis {declination_axis_deg:+.1f}°".format(
                    **status
                )
            )
        if status["serial"] != serial:
            raise StationError("the move was stopped by another command")
        if is_done(status):
            return status
        if status["state"] == "fault":
            causes = " ".join(alert["message"] for alert in status["alerts"])
            raise StationError(f"the move was cut short. {causes}")
        if status["blocked"] and not status["moving"]:
            ask(halt)
            raise StationError("a limit switch stopped the move")
        time.sleep(0.05)
