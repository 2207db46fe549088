"""A serial port or a UDP socket. Neither ever waits."""

import errno
import socket
from contextlib import suppress
from functools import cache
from typing import Protocol

from sensors.serial_ports import open_serial


class Port(Protocol):
    """Its methods may raise OSError."""

    def write(self, data: bytes, /) -> object: ...

    def read(self, size: int, /) -> bytes:
        """Whatever has come."""

    def close(self) -> None: ...


def is_udp(name: str) -> bool:
    return name.lower().startswith("udp://")


def open_port(name: str, baud: int) -> Port:
    return _Udp(name) if is_udp(name) else open_serial(name, baud, "none", timeout_s=0)


class _Udp:
    def __init__(self, name: str) -> None:
        host, port = name[len("udp://") :].split(":")
        address = (_address_of(host), int(port))
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)
        try:
            self._socket.connect(address)
        except OSError:
            self._socket.close()
            raise

    def write(self, data: bytes, /) -> None:
        self._socket.send(data)

    def read(self, size: int, /) -> bytes:
        data = b""
        with suppress(BlockingIOError):
            while len(data) < size:
                data += self._socket.recv(size) or b" "
        return data

    def close(self) -> None:
        self._socket.close()


@cache
def _address_of(host: str) -> str:
    """Kept, since a look-up can take seconds."""
    try:
        return socket.gethostbyname(host)
    except (OSError, UnicodeError):
        raise OSError(errno.EHOSTUNREACH, "there is no host of that name") from None
