"""Puts the service user, the configuration and the units in place."""

import grp
import os
import pwd
import shutil
import subprocess
import sys
from pathlib import Path

from tracker.config.load import SYSTEM_CONFIG, load_config
from tracker.config.text import read_text
from tracker.config.yaml_tree import MAX_BYTES
from tracker.errors import InputError, StationError
from tracker.packaged import packaged_file

USER = "suntrack"
_HOMES, _HIDDEN_FROM_THE_UNITS = ("/home", "/root"), ("/tmp", "/var/tmp")


def install(source: Path, root: Path | None) -> list[str]:
    """Under `root`, writes only the files. Returns what was done, a line each."""
    if root is None and os.geteuid() != 0:
        raise StationError("installing needs root; use sudo, or --root DIR to see the files")
    base = root or Path("/")
    installed = base / SYSTEM_CONFIG.relative_to("/")
    keep = installed.exists()
    data_dir = load_config(installed if keep else source).data_dir
    if not keep and data_dir != _data_dir_once_installed(source):
        raise InputError(f"{source}: data_dir: must be an absolute path for the service")
    for path in (data_dir, sys.executable) if root is None else ():
        if any(Path(path).is_relative_to(hidden) for hidden in _HIDDEN_FROM_THE_UNITS):
            raise InputError(f"{path} is temporary, and the service cannot see it; move it out of there")
    done = [f"Kept {installed}; edit it to change the settings." if keep else f"Wrote {installed}."]
    if not keep:
        _write(installed, read_text(source, MAX_BYTES))
    for name in ("suntrack.service", "suntrack-web.service", "suntrack-upload.service"):
        _write(unit := base / "etc/systemd/system" / name, unit_text(name, sys.executable, data_dir))
        done.append(f"Wrote {unit}.")
    if root is None:
        _make_user(Path(data_dir))
        _run("systemctl", "daemon-reload")
        done.append(f"The user {USER} owns {data_dir}.")
    return done


def unit_text(name: str, python: str, data_dir: str) -> str:
    text = packaged_file(f"systemd/{name}").read_text(encoding="utf-8")
    if any(Path(path).is_relative_to(home) for path in (python, data_dir) for home in _HOMES):
        text = text.replace("ProtectHome=yes", "ProtectHome=read-only")
    parts = [part.replace("@DATA_DIR@", _quoted(data_dir)) for part in text.split("@PYTHON@")]
    return _quoted(python).join(parts)


def _data_dir_once_installed(source: Path) -> str:
    return load_config(source, relative_to=SYSTEM_CONFIG.parent).data_dir


def _quoted(path: str) -> str:
    escaped = path.replace("\\", "\\\\").replace('"', '\\"').replace("%", "%%")
    return f'"{escaped}"' if any(character in path for character in " '\"\\") else escaped


def _write(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    path.chmod(0o644)


def _make_user(data_dir: Path) -> None:
    for group in {USER, "gpio", "i2c"} - {entry.gr_name for entry in grp.getgrall()}:
        _run("groupadd", "--system", group)  # a missing group would fail the unit
    if USER not in {entry.pw_name for entry in pwd.getpwall()}:
        _run("useradd", "--system", "--gid", USER, "--no-create-home", "--shell", "/usr/sbin/nologin", USER)
    data_dir.mkdir(parents=True, exist_ok=True)
    for path in (data_dir, *(p for name in ("*.bin", "*.json", "samples.db*") for p in data_dir.glob(name))):
        if not path.is_symlink() or path == data_dir:
            shutil.chown(path, USER, USER)
    data_dir.chmod(0o2770)


def _run(*command: str) -> None:
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    if result.returncode:
        raise StationError(f"`{' '.join(command)}` failed: {result.stderr.strip()}")
