"""Modbus units on a pty: pymodbus's server, or our own simulated ones."""

import os
import select
import socket
import subprocess
import sys
import threading
import tty
from contextlib import contextmanager, suppress

from tests.servers import free_port
from tests.support import wait_until

_SERVER = """
import sys
from pymodbus import FramerType
from pymodbus.server import StartTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice
blocks = {n: SimData(0, values=words, datatype=DataType.REGISTERS) for n, words in eval(sys.argv[2]).items()}
units = [SimDevice(n, block) for n, block in blocks.items()]
StartTcpServer(units, address=("127.0.0.1", int(sys.argv[1])), framer=FramerType.RTU)
"""


@contextmanager
def on_a_pty(answer):
    (near, far), done = os.openpty(), threading.Event()
    tty.setraw(far)

    def serve():
        while not done.is_set():
            if select.select([near], [], [], 0.1)[0]:
                os.write(near, answer(os.read(near, 256)))

    (thread := threading.Thread(target=serve, daemon=True)).start()
    try:
        yield os.ttyname(far)
    finally:
        done.set()
        thread.join()
        os.close(near)
        os.close(far)


@contextmanager
def pymodbus_units(units):
    """`units` has the registers of each. Any other unit is silent."""
    port = free_port()
    server = subprocess.Popen([sys.executable, "-c", _SERVER, str(port), repr(units)])

    def connected():
        with suppress(OSError):
            return socket.create_connection(("127.0.0.1", port), 5)

    def answer(request):
        return link.recv(256) if request[0] in units and link.send(request) else b""

    try:
        with wait_until(connected) as link, on_a_pty(answer) as name:
            yield name
    finally:
        server.kill()
        server.wait()
