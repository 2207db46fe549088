"""The simulated board in real time, on a pty or on loopback UDP."""

import os
import select
import socket
import threading
import time
import tty
from contextlib import contextmanager

from tracker.sim.mechanics.sky_watcher import Line, SimulatedBoard


@contextmanager
def served(kind="pty", model=None, **losses):
    """Gives the line, whose `port` is for `mount.port`, and whose `trace` has the time and both shafts."""
    line, done = Line(SimulatedBoard(time.monotonic, model), time.monotonic, **losses), threading.Event()
    near, far = os.openpty()
    tty.setraw(far)
    udp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    udp.bind(("127.0.0.1", 0))
    line.port, line.trace = (
        os.ttyname(far) if kind == "pty" else f"udp://127.0.0.1:{udp.getsockname()[1]}",
        [],
    )

    def serve():
        client = None
        while not done.is_set():
            for ready in select.select([near, udp], [], [], 0.004)[0]:
                data, client = udp.recvfrom(100) if ready is udp else (os.read(near, 100), None)
                line.write(data)
            if reply := line.read(100):
                udp.sendto(reply, client) if client else os.write(near, reply)
            line.board.advance()
            line.trace.append((time.time(), *(motor.turned_deg for motor in line.board.motors)))

    (thread := threading.Thread(target=serve, daemon=True)).start()
    try:
        yield line
    finally:
        done.set()
        thread.join()
        udp.close()
        os.close(near)
        os.close(far)
