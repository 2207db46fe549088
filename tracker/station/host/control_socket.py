"""The control socket: one line of JSON in, one line out. Only the owner and the group may connect."""

import json
import os
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from tracker.errors import InputError, StationError
from tracker.sharing import no_permission, share

SOCKET_NAME = "control.sock"
MAX_REQUEST_BYTES, MAX_CLIENTS, CLIENT_TIMEOUT_S = 4096, 32, 2.0
_LONGEST_SOCKET_PATH = 100

Message = dict[str, Any]


class NotRunningError(StationError):
    pass


class NoAnswerError(StationError):
    pass


@contextmanager
def _address(data_dir: Path) -> Iterator[str]:
    if len(bytes(path := data_dir / SOCKET_NAME)) <= _LONGEST_SOCKET_PATH:
        yield str(path)
        return
    descriptor = os.open(data_dir, os.O_RDONLY | os.O_DIRECTORY)
    try:
        yield f"/proc/self/fd/{descriptor}/{SOCKET_NAME}"
    finally:
        os.close(descriptor)


def send(data_dir: Path, request: Message, timeout_s: float = 10) -> Message:
    try:
        with socket.socket(socket.AF_UNIX) as client, _address(data_dir) as address:
            client.settimeout(timeout_s)
            client.connect(address)
            client.sendall(json.dumps(request).encode() + b"\n")
            with client.makefile("rb") as lines:
                reply: Message = json.loads(lines.readline())
    except (FileNotFoundError, NotADirectoryError, ConnectionRefusedError):
        raise NotRunningError("the service is not running") from None
    except PermissionError:
        raise StationError(no_permission(data_dir / SOCKET_NAME)) from None
    except (OSError, ValueError) as error:
        raise NoAnswerError(f"the service did not answer ({error}); see `journalctl -u suntrack`") from None
    if "error" in reply:
        raise (InputError if reply.get("bad_input") else StationError)(reply["error"])
    return reply


class ControlServer:
    """Each client has a thread, and a deadline. When too many wait, the oldest is dropped."""

    def __init__(self, data_dir: Path, answer: Callable[[Message], Message]) -> None:
        self._path, self._answer = data_dir / SOCKET_NAME, answer
        self._waiting: list[socket.socket] = []
        self._closed = False
        self._listener = socket.socket(socket.AF_UNIX)
        try:
            self._path.unlink(missing_ok=True)
            with _address(data_dir) as address:
                self._listener.bind(address)
            share(self._path)
            self._path.chmod(0o660)  # before listening, so that nobody else is ever let in
            self._listener.listen(MAX_CLIENTS * 4)
        except OSError:
            self._listener.close()
            raise
        threading.Thread(target=self._accept, name="control", daemon=True).start()

    def close(self) -> None:
        self._closed = True
        with suppress(OSError):
            self._path.unlink()
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self) -> None:
        while not self._closed:
            try:
                client, _ = self._listener.accept()
            except OSError:
                time.sleep(0.05)
                continue
            self._waiting = [*(other for other in self._waiting if other.fileno() >= 0), client]
            if len(self._waiting) > MAX_CLIENTS:
                with suppress(OSError):
                    self._waiting.pop(0).shutdown(socket.SHUT_RD)
            threading.Thread(target=self._serve, args=(client,), daemon=True).start()

    def _serve(self, client: socket.socket) -> None:
        with client, suppress(OSError):
            try:
                reply = self._answer(_read_request(client))
            except StationError as error:
                reply = {"error": str(error), "bad_input": isinstance(error, InputError)}
            client.sendall(json.dumps(reply).encode() + b"\n")


def _read_request(client: socket.socket) -> Message:
    data, deadline_s = b"", time.monotonic() + CLIENT_TIMEOUT_S
    while b"\n" not in data and len(data) <= MAX_REQUEST_BYTES:
        client.settimeout(max(deadline_s - time.monotonic(), 0.001))
        if not (more := client.recv(MAX_REQUEST_BYTES)):
            break
        data += more
    with suppress(ValueError, RecursionError):
        if len(data) <= MAX_REQUEST_BYTES and isinstance(request := json.loads(data), dict):
            return request
    raise InputError(f"a request is one line of at most {MAX_REQUEST_BYTES} bytes, holding a JSON object")
