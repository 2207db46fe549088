"""Where notifications go. A URL is a secret: nothing here shows one, or lets apprise log one."""

import logging
import re
from hashlib import sha256
from pathlib import Path

import apprise

from tracker.config.text import read_text
from tracker.errors import InputError, StationError

_MOST_URLS, _MOST_BYTES = 20, 1_000_000


class Destination:
    """`key` stands for the URL on disk, and `name` in messages."""

    def __init__(self, url: str, line: int, path: Path) -> None:
        self._service = apprise.Apprise.instantiate(url)
        if self._service is None:
            raise InputError(f"{path}, line {line}: apprise cannot use this URL; see its list of services")
        self.key = sha256(url.encode()).hexdigest()[:16]
        self.name = f"line {line} ({self._service.service_name})"

    def send(self, title: str, body: str, is_bad_news: bool = False) -> None:
        logger, complaints = logging.getLogger("apprise"), _Complaints()
        logger.addHandler(complaints)
        try:
            kind = apprise.NotifyType.WARNING if is_bad_news else apprise.NotifyType.INFO
            is_sent = apprise.Apprise(self._service).notify(body, title, kind, apprise.NotifyFormat.TEXT)
        finally:
            logger.removeHandler(complaints)
        if not is_sent:
            raise StationError(f"{self.name} {complaints.cause}")


class _Complaints(logging.Handler):
    """Takes the cause from apprise's log, and none of its words."""

    cause = "did not take the message; check the URL, its password and the network"

    def emit(self, record: logging.LogRecord) -> None:
        if status := re.search(r"error=(\d{3})\b", record.getMessage()):
            self.cause = f"answered {status[1]}"


def read_destinations(urls_file: str | None) -> list[Destination]:
    if urls_file is None:
        raise InputError("notify.urls_file is not set; name a file that holds apprise URLs, one a line")
    for name in ("apprise", "urllib3"):
        logging.getLogger(name).propagate = False
        logging.getLogger(name).addHandler(logging.NullHandler())
    lines: dict[str, int] = {}
    for number, line in enumerate(read_text(path := Path(urls_file), _MOST_BYTES).splitlines(), 1):
        if (url := line.strip().strip("\"'")) and not url.startswith("#"):
            lines.setdefault(url, number)
    if not 0 < len(lines) <= _MOST_URLS:
        raise InputError(f"{path} must hold from 1 to {_MOST_URLS} apprise URLs, one a line")
    return [Destination(url, number, path) for url, number in lines.items()]
