"""One guest: QEMU in software emulation, with no network, on a card that outlives its power cuts."""

import json
import shlex
import socket
import subprocess
import tarfile
import time
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from tests.guest.rig.image import ROOT
from tests.guest.rig.pins import PinRecord

LONGEST_LIFE_S = 3600


class Result(NamedTuple):
    status: int
    out: str
    errors: str


class Guest:
    def __init__(self, cards, card, directory):
        """`card` is never written: the changes go to a file of this guest's own."""
        self.cards, self.directory, self.card = cards, directory, directory / "card.qcow2"
        kind = "qcow2" if card.suffix == ".qcow2" else "raw"
        subprocess.run(["qemu-img", "create", "-qf", "qcow2", "-b", card, "-F", kind, self.card], check=True)
        listing = ["git", "-C", ROOT, "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
        with tarfile.open(directory / "clone.tar", "w") as clone:
            for name in subprocess.check_output(listing, text=True).split("\0")[:-1]:
                if (ROOT / name).exists():
                    clone.add(ROOT / name, f"suntrack/{name}")
        self.pins, self.qemu = PinRecord(directory / "pins"), None

    def boot(self, time_s, may_restart=True):
        (port := self.directory / "agent").unlink(missing_ok=True)
        options = f"""-accel tcg -cpu max -smp 2 -m 1024 -nic none -display none -no-reboot
            -monitor unix:monitor,server=on,wait=off -device qemu-xhci
            -rtc base={datetime.fromtimestamp(time_s, UTC):%Y-%m-%dT%H:%M:%S}
            -drive file=card.qcow2,if=virtio -drive file=clone.tar,if=virtio,format=raw,readonly=on
            -serial file:console -chardev file,id=pins,path=pins,append=on -device isa-debugcon,chardev=pins
            -chardev socket,id=agent,path=agent,server=on,wait=off
            -device virtio-serial -device virtserialport,chardev=agent,name=agent""".split()
        kernel = ["-kernel", self.cards / "vmlinuz", "-initrd", self.cards / "initrd"]
        kernel += ["-append", "root=/dev/vda console=ttyS0 quiet mitigations=off"]
        # It ends with this process, however that ends, and in any case within the hour.
        bounded = ["setpriv", "--pdeathsig", "TERM", "timeout", str(LONGEST_LIFE_S), "qemu-system-x86_64"]
        self.qemu = subprocess.Popen([*bounded, "-pidfile", "pid", *options, *kernel], cwd=self.directory)
        self.wait_for(port.exists)
        self._socket = socket.socket(socket.AF_UNIX)
        self._socket.connect(str(port))
        self._socket.settimeout(400)
        self._replies = self._socket.makefile("rb")
        try:
            self.run("systemctl is-system-running --wait", status=None)
        except (ConnectionError, json.JSONDecodeError):
            if not may_restart:
                raise
            self.qemu.wait(60)  # fsck has mended the card, and asks for a new start
            return self.boot(time_s + 60, may_restart=False)
        return self

    def plug_in_serial(self, path):
        """An emulated FTDI adapter, whose other end is this pty of the host's."""
        with socket.socket(socket.AF_UNIX) as monitor:
            monitor.connect(str(self.directory / "monitor"))
            for line in (f"chardev-add serial,id=line,path={path}", "device_add usb-serial,chardev=line"):
                monitor.sendall(f"{line}\n".encode())
                time.sleep(1)

    def cut_power(self):
        """Whatever the guest had not flushed is gone."""
        if self.qemu:
            subprocess.run(["pkill", "-KILL", "--pidfile", self.directory / "pid"], check=False)
            self.qemu.wait()
            self._socket.close()
            self.qemu = None

    def shut_down(self):
        self.start("sudo poweroff")
        self.qemu.wait(180)
        self._socket.close()
        self.qemu = None

    def now_s(self):
        return self._call("time")

    def copy_clone(self):
        self.run("sudo cat /dev/vdb | tar -x")

    def start(self, command, terminal=False):
        """As the ordinary user, newly logged in."""
        login = ["setpriv", "--reuid=pi", "--regid=pi", "--init-groups", "--reset-env", "bash", "-lc"]
        return self._call("start", [*login, f"cd; umask 022; export LANG=C.UTF-8; {command}"], terminal)

    def run(self, command, status=0, answers=None, timeout_s=1500):
        """`answers` gives, in order, what to wait for on the terminal, and what to type then."""
        job, seen = self.start(command, terminal=answers is not None), 0

        def screen_shows(prompt):
            status, screen, _ = self._call("poll", job)
            assert status is None or prompt in screen[seen:], f"{command} never asked {prompt!r}:\n{screen}"
            return prompt in screen[seen:] and screen

        for prompt, answer in answers or ():
            seen = len(screen := self.wait_for(lambda prompt=prompt: screen_shows(prompt), timeout_s))
            self._call("press", job, f"{answer(screen) if callable(answer) else answer}\n")
        self.wait_for(lambda: self._call("poll", job)[0] is not None, timeout_s)
        result = Result(*self._call("poll", job))
        print(f"$ {command}\n{result.out[-3000:]}{result.errors[-3000:]}", flush=True)
        assert status in (None, result.status), f"{command} gave {result.status}"
        assert "Traceback" not in result.out + result.errors
        return result

    def status(self):
        return json.loads(self.run("suntrack status --json").out)

    def set_hardware(self, name, value):
        self.run(f"echo {shlex.quote(str(value))} | sudo tee /sys/module/pretend_pi/parameters/{name}")

    def wait_for(self, condition, timeout_s=300):
        deadline_s, began_s = time.monotonic() + timeout_s, time.process_time()
        while not (result := condition()):
            assert self.qemu.poll() is None, Path(self.directory, "console").read_text(errors="replace")
            assert time.monotonic() < deadline_s, "timed out"
            time.sleep(max(0.3, time.process_time() - began_s))  # reading the pins must not starve the guest
            began_s = time.process_time()
        return result

    def _call(self, *call):
        self._socket.sendall(json.dumps(call).encode() + b"\n")
        return json.loads(self._replies.readline())
