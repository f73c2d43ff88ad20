import json
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import pytest

from loopplan_intake import bodies, receiving
from loopplan_platform.web.seats import Seats
from tests.support.processes import wait_for
from tests.support.service import bearer, problem, small_request
from tests.support.sheets import workbook

LARGE = json.dumps(small_request()).ljust(4 * 2**20).encode()


@pytest.fixture
def send(service):
    keys = {tenant: bearer(service.new_key(tenant)) for tenant in ("acme", "other")}
    headers = {"Content-Type": "application/json"}
    return lambda tenant, body: service.client.post("/v1/validate", content=body, headers=headers | keys[tenant])


@pytest.fixture
def slow_acme(monkeypatch):
    """Parsing one of acme's bodies takes until this event is set."""
    may_end, parse = threading.Event(), bodies.parse_json

    def parse_slowly(raw, limits):
        if receiving._sender() == "acme":
            may_end.wait(60)
        return parse(raw, limits)

    monkeypatch.setattr(bodies, "parse_json", parse_slowly)
    return may_end


def test_one_tenants_large_bodies_hold_up_no_other_upload(service, send, slow_acme):
    with ThreadPoolExecutor() as pool:
        waiting = [pool.submit(send, "acme", LARGE) for _ in range(3)]
        wait_for(lambda: receiving._seats._held["acme"] == 3)
        assert send("other", LARGE).status_code == 200
        own = bearer(service.new_key("acme"))
        assert service.client.post("/v1/validate", files={"file": workbook()}, headers=own).status_code == 200
        assert not any(call.done() for call in waiting)
        slow_acme.set()
    assert [call.result().status_code for call in waiting] == [200] * 3


def test_a_body_that_waits_for_its_turn_is_not_in_memory(service):
    with service.app.intake.test_request_context(method="POST", data=LARGE, environ_base={"REMOTE_ADDR": "127.0.0.1"}):
        tracemalloc.start()
        service.app.intake.preprocess_request()
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        assert (peak < len(LARGE) / 4, bodies.request.get_data()) == (True, LARGE)


def test_a_tenant_that_has_its_share_of_the_seats_is_asked_to_come_back(send, monkeypatch):
    monkeypatch.setattr(receiving, "_seats", seats := Seats(2))
    with seats.one_for("acme"):
        assert problem(send("acme", LARGE), 429)
        assert [send(*call).status_code for call in (("acme", LARGE.strip()), ("other", LARGE))] == [200, 200]
