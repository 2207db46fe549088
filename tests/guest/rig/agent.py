"""Runs in the guest, as root: starts commands for the host, on pipes or a terminal, a line of JSON a call."""

import json
import os
import pty
import subprocess
import time

jobs = {}


def start(command, terminal):
    ours, theirs = pty.openpty() if terminal else (os.memfd_create("out"),) * 2
    errors = theirs if terminal else os.memfd_create("errors")
    process = subprocess.Popen(
        ["setsid", "--wait", *(["--ctty"] if terminal else []), *command],
        stdin=theirs if terminal else subprocess.DEVNULL,
        stdout=theirs,
        stderr=errors,
    )
    os.set_blocking(ours, False)
    jobs[process.pid] = {
        "process": process,
        "out": ours,
        "errors": errors,
        "screen": b"" if terminal else None,
    }
    return process.pid


def poll(job):
    job = jobs[job]
    status = job["process"].poll()
    if job["screen"] is None:
        texts = [os.pread(job[name], 50_000_000, 0) for name in ("out", "errors")]
    else:
        try:
            while more := os.read(job["out"], 65536):
                job["screen"] += more
        except OSError:
            pass
        texts = [job["screen"], b""]
    return [status, *(text.decode(errors="replace") for text in texts)]


def press(job, keys):
    os.write(jobs[job]["out"], keys.encode())


def serve():
    calls = {"start": start, "poll": poll, "press": press, "time": time.time}
    with open("/dev/virtio-ports/agent", "r+b", buffering=0) as port:
        pending = b""
        while True:
            if not (more := port.read(4096)):
                time.sleep(0.2)
            *lines, pending = (pending + more).split(b"\n")
            for line in lines:
                name, *arguments = json.loads(line)
                reply = memoryview(json.dumps(calls[name](*arguments)).encode() + b"\n")
                while reply:
                    reply = reply[port.write(reply[:4096]) :]


if __name__ == "__main__":
    serve()
