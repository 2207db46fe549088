"""Where notifications go. A URL is a secret: nothing here shows one, or lets apprise log one."""

import logging
import os
import re
from hashlib import sha256
from pathlib import Path
from typing import Any

import apprise

from tracker.config.text import read_text
from tracker.errors import InputError, StationError

_MOST_URLS, _MOST_BYTES = 20, 1_000_000
_ANSWERS_IN_S, _MQTT_ANSWERS_IN_S = 30.0, 8.0


class Destination:
    """One recipient of one URL. `key` stands for it on disk, and `name` in messages.

    `url_key` is the whole URL's, under which earlier releases kept their place.
    """

    def __init__(self, url: str, line: int, recipient: int = 0) -> None:
        self._url, self._recipient, service = url, recipient, _service_of(url)
        self.count = max(len(_recipients(service)), 1)
        self.key = self.url_key = sha256(url.encode()).hexdigest()[:16]
        self.name, self.longest_body = f"line {line} ({service.service_name})", int(service.body_maxlen)
        if self.count > 1:
            self.key, self.name = f"{self.key}/{recipient}", f"{self.name}, recipient {recipient + 1}"

    def send(self, title: str, body: str, is_bad_news: bool = False) -> None:
        """Returns once the other end has taken it. Each message has a connection of its own."""
        logger, complaints, service = logging.getLogger("apprise"), _Complaints(), self._service()
        logger.addHandler(complaints)
        try:
            kind = apprise.NotifyType.WARNING if is_bad_news else apprise.NotifyType.INFO
            is_sent = apprise.Apprise(service).notify(body, title, kind, apprise.NotifyFormat.TEXT)
        finally:
            logger.removeHandler(complaints)
            if _is_mqtt(service):
                service.client.disconnect()
                service.client.loop_stop()
        if not is_sent:
            raise StationError(f"{self.name} {complaints.cause}")

    def _service(self) -> Any:
        service = _service_of(self._url)
        if self.count > 1:
            setattr(service, _list_name(service), [_recipients(service)[self._recipient]])
            if hasattr(service, "bcc"):
                service.cc, service.bcc = set(), set()
        service.overflow_mode = apprise.OverflowMode.SPLIT
        if "rto=" not in self._url:  # one that is slow to say yes would be sent the same again
            service.socket_read_timeout = _MQTT_ANSWERS_IN_S if _is_mqtt(service) else _ANSWERS_IN_S
        if _is_mqtt(service):
            service.qos = max(service.qos, 1)  # at 0, a broker never says whether it took a message
            service.ca_certs = os.environ.get("SSL_CERT_FILE") or service.ca_certs
        return service


def _service_of(url: str) -> Any:
    return apprise.Apprise.instantiate(url)


def _is_mqtt(service: Any) -> bool:
    return hasattr(service, "mqtt_protocol")


def _list_name(service: Any) -> str:
    return "topics" if hasattr(service, "topics") else "targets"


def _recipients(service: Any) -> list[Any]:
    """Apprise fails a whole URL for one of them, so each is sent to alone."""
    if not isinstance(listed := vars(service).get(_list_name(service)), list):
        return []
    copies = sorted({*getattr(service, "cc", ()), *getattr(service, "bcc", ())})
    is_mail = bool(listed) and isinstance(listed[0], tuple)
    return listed + [(False, address) if is_mail else address for address in copies]


class _Complaints(logging.Handler):
    """Takes the cause from apprise's log, and none of its words."""

    cause = "did not take the message; check the URL, its password and the network"

    def emit(self, record: logging.LogRecord) -> None:
        if re.search(r"CERTIFICATE_VERIFY_FAILED|SSL Certificate Error", text := record.getMessage()):
            self.cause = (
                "has a certificate that this machine does not trust; install its authority's, or check "
                "the host's name"
            )
        elif status := re.search(r"error=(\d{3})\b", text):
            self.cause = f"answered {status[1]}"


def read_destinations(urls_file: str | None) -> list[Destination]:
    if urls_file is None:
        raise InputError("notify.urls_file is not set; name a file that holds apprise URLs, one a line")
    for name in ("apprise", "urllib3"):
        logging.getLogger(name).propagate = False
        logging.getLogger(name).addHandler(logging.NullHandler())
    logging.getLogger("apprise").setLevel(logging.DEBUG)  # only there does it give the cause
    lines: dict[str, int] = {}
    for number, line in enumerate(read_text(path := Path(urls_file), _MOST_BYTES).splitlines(), 1):
        if (url := line.strip().strip("\"'")) and not url.startswith("#"):
            lines.setdefault(url, number)
    if not 0 < len(lines) <= _MOST_URLS:
        raise InputError(f"{path} must hold from 1 to {_MOST_URLS} apprise URLs, one a line")
    for url, number in lines.items():
        if _service_of(url) is None:
            advice = "see its list of services, and write a ; in a password as %3B"
            raise InputError(f"{path}, line {number}: apprise cannot use this URL; {advice}")
    return [
        Destination(url, line, n) for url, line in lines.items() for n in range(Destination(url, line).count)
    ]
