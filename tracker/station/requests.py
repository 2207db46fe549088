"""Answers the control socket's requests, on the client's own thread."""

from concurrent.futures import Future

from tracker.errors import InputError, StationError
from tracker.station.control_socket import Message
from tracker.station.station import Station

_PATIENCE_S = 5.0


def answer(station: Station, request: Message) -> Message:
    if request.get("command") == "status":
        return station.status()
    if not (mount := station.mount) or not (commands := station.commands):
        raise InputError("the running station has no mount")
    result: Future[Message] = Future()

    def obey() -> None:
        if result.set_running_or_notify_cancel():
            try:
                result.set_result(commands.obey(request))
            except StationError as error:
                result.set_exception(error)

    mount.post(obey)
    try:
        return result.result(_PATIENCE_S)
    except TimeoutError:
        result.cancel()
        raise StationError("the service is too busy to answer; try again") from None
