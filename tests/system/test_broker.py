"""Intake and a real worker find the same broker, and trust it alike."""

import select
import signal
import socket
import socketserver
import ssl
import threading
from contextlib import suppress

import httpx
import pytest
import redis
import trustme

from loopplan_cli.stack import broker_command
from loopplan_platform.broker import Broker
from tests.support.hard import endless_request
from tests.support.processes import LOOPPLAN, Server, environment, wait_for
from tests.support.servers import Redis


class TlsFront(socketserver.ThreadingTCPServer):
    """Ends TLS in front of the embedded server, which has none. Its certificate names `localhost`."""

    daemon_threads = True

    def __init__(self, behind, authority):
        super().__init__(("127.0.0.1", 0), None)
        self.behind, self.context = behind, ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        authority.issue_cert("localhost").configure_cert(self.context)
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def finish_request(self, request, _):
        with (
            suppress(OSError),
            self.context.wrap_socket(request, server_side=True) as outer,
            socket.create_connection(("127.0.0.1", self.behind)) as inner,
        ):
            while data := (ready := select.select([outer, inner], [], [])[0][0]).recv(2**16):
                (inner if ready is outer else outer).sendall(data)

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


@pytest.fixture
def start_worker(cleanup, tmp_path_factory):
    def start(service, stray=(), **settings):
        given = {"broker_url": service.settings.broker_url, "data_dir": service.settings.data_dir} | settings
        log_path = tmp_path_factory.mktemp("worker") / "log"
        return cleanup.enter_context(Server([*LOOPPLAN, "worker"], log_path, env=environment(**given) | dict(stray)))

    return start


def test_over_tls_both_sides_verify_the_certificate(make_service, start_worker, cleanup, tmp_path):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    front = cleanup.enter_context(TlsFront(httpx.URL(cleanup.enter_context(Redis(tmp_path)).url).port, authority))
    untrusted = f"rediss://localhost:{front.server_address[1]}/0"
    trusted = f"{untrusted}?ssl_ca_certs={tmp_path}/ca.pem"
    misnamed = trusted.replace("localhost", "127.0.0.1")
    assert [Broker(url).is_up() for url in (trusted, untrusted, misnamed)] == [True, False, False]

    service = make_service(broker_url=trusted)
    job_id, wary = service.submit(), start_worker(service, broker_url=untrusted)
    trusting = start_worker(service)
    wait_for(lambda: "CERTIFICATE_VERIFY_FAILED" in wary.log and job_id in trusting.log)
    assert job_id not in wary.log


def test_a_worker_on_a_socket_ignores_celerys_variables_and_hands_on_a_job_that_outlasts_its_drain(
    make_service, start_worker, cleanup, tmp_path_factory
):
    path = tmp_path_factory.mktemp("socket") / "redis"
    cleanup.enter_context(Server(broker_command("--port", "0", "--unixsocket", str(path)), path.with_name("log")))
    wait_for(path.exists)
    service = make_service(broker_url=f"redis+socket://{path}?db=3")
    job_id = service.submit(endless_request())
    wait_for(redis.Redis(unix_socket_path=str(path), db=3).keys)
    stray = dict.fromkeys(("CELERY_BROKER_URL", "CELERY_RESULT_BACKEND"), f"redis+socket://{path}-absent")
    worker = start_worker(service, stray, drain_seconds=0.1)
    service.saved(job_id)

    worker.process.send_signal(signal.SIGTERM)
    assert worker.process.wait(60) == 0
    job = service.job(job_id)
    assert (job["state"], job["attempts"], bool(job["best"])) == ("queued", 0, True)
