"""A message counts as sent when the other end has taken it, and reaches each recipient once."""

import shutil
import ssl
import subprocess
import time
from contextlib import contextmanager

import pytest
from aiosmtpd.controller import Controller

from tests.network.test_notify import station, unplugged
from tests.servers import free_port, mqtt_broker, relay
from tests.support import suntrack, write_config
from tracker.network.destinations import read_destinations


@pytest.fixture
def certificate(tmp_path):
    if not shutil.which("openssl"):
        pytest.skip("openssl is not installed")
    request = (
        "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem -out own.pem -subj "
        "/CN=own"
    )
    subprocess.run(
        ["openssl", *request.split(), "-addext", "subjectAltName=IP:127.0.0.1"], cwd=tmp_path, check=True
    )
    return tmp_path / "own.pem", tmp_path / "key.pem"


@contextmanager
def mail_server(**options):
    class Mailbox:
        async def handle_RCPT(self, _server, _session, envelope, address, _options):  # noqa: N802
            envelope.rcpt_tos.append(address)
            return "550 unknown" if address.startswith("bad") else "250 OK"

        async def handle_DATA(self, _server, _session, envelope):  # noqa: N802
            taken.extend(envelope.rcpt_tos)
            return "250 OK"

    taken, server = [], Controller(Mailbox(), hostname="127.0.0.1", port=free_port(), **options)
    server.start()
    try:
        yield server.port, taken
    finally:
        server.stop()


def send_a_test(tmp_path, url, status, trusted=None):
    (tmp_path / "urls").write_text(url)
    config, env = (
        write_config(tmp_path, notify={"urls_file": "urls"}),
        trusted and {"SSL_CERT_FILE": str(trusted)},
    )
    return suntrack("notify", "--test", "--config", config, status=status, env=env).stderr


def test_a_bad_recipient_brings_the_good_one_no_second_copy(tmp_path):
    with mail_server() as (port, taken):
        (tmp_path / "urls").write_text(f"mailto://127.0.0.1:{port}?from=s@a.test&to=good@a.test,bad@a.test")
        run, tell = station(tmp_path, [unplugged("16:01", 6000)])
        outcomes = [run.run_for(180) and tell() for _ in range(3)]
    assert taken == ["good@a.test"] and all("recipient" in outcome.failures[0] for outcome in outcomes)


def test_a_slow_webhook_gets_one_copy_and_a_long_message_is_split(tmp_path):
    def slowly(_, body):
        time.sleep(5 * (not bodies))
        bodies.append(body)
        return 200

    bodies = []
    with relay(slowly) as url:
        (tmp_path / "urls").write_text(url.replace("http", "json"))
        run, tell = station(tmp_path, [unplugged("16:01", 6000)])
        assert [run.run_for(180) and tell() for _ in range(2)] == [(1, []), (0, [])] and len(bodies) == 1
        (destination,) = read_destinations(tmp_path / "urls")
        destination.send("long", "word " * (destination.longest_body // 4))
    assert (
        len(bodies) == 3 and sum(body.count(b"word") for body in bodies[1:]) == destination.longest_body // 4
    )


def test_mail_over_tls_needs_a_certificate_that_is_trusted(tmp_path, certificate):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(*certificate)
    with mail_server(tls_context=context, require_starttls=True) as (port, taken):
        url = f"mailtos://127.0.0.1:{port}?from=s@a.test&to=good@a.test&mode=starttls"
        assert "does not trust" in send_a_test(tmp_path, url, 1) and not taken
        send_a_test(tmp_path, url, 0, certificate[0])
    assert taken == ["good@a.test"]


def test_mqtt_over_tls_and_a_password_that_the_broker_refuses(tmp_path, certificate):
    with mqtt_broker(tmp_path, certificate, ("me", "right;1")) as port:
        right, wrong = (f"mqtts://me:{word}@127.0.0.1:{port}/alerts" for word in ("right%3B1", "wrong"))
        assert "does not trust" in send_a_test(tmp_path, right, 1)
        assert "did not take" in send_a_test(tmp_path, wrong, 1, certificate[0])
        send_a_test(tmp_path, right, 0, certificate[0])
