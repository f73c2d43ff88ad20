import httpx
import pytest

import loopplan
from loopplan.erp.live.wire import Wire

KEY = "a-secret-key"


@pytest.fixture(autouse=True)
def no_waiting(monkeypatch):
    monkeypatch.setattr(Wire.call.retry, "sleep", lambda _: None)


def answering(*answers):
    """A transport that gives or raises these in turn, and the requests that it got."""
    requests = []

    def answer(request):
        requests.append(request)
        given = answers[min(len(requests), len(answers)) - 1]
        if isinstance(given, Exception):
            raise given
        return given if isinstance(given, httpx.Response) else httpx.Response(given)

    return httpx.MockTransport(answer), requests


@pytest.mark.parametrize(
    ("fault", "writes", "calls"),
    [
        (503, False, 2),
        (httpx.ReadError("reset"), False, 2),
        (httpx.ConnectError("refused"), True, 2),
        (429, True, 2),
        (500, False, 1),
        (401, False, 1),
    ],
)
def test_only_what_can_heal_is_tried_again(fault, writes, calls):
    transport, requests = answering(fault, 200)
    Wire("http://127.0.0.1", KEY, 1, transport=transport).call("POST", "/", writes=writes)
    assert len(requests) == calls


@pytest.mark.parametrize("fault", [502, httpx.ReadError("reset"), httpx.ReadTimeout("slow")])
def test_a_write_that_may_have_arrived_is_never_sent_again(fault):
    transport, requests = answering(fault, 200)
    with pytest.raises(loopplan.ErpError, match="push again"):
        Wire("http://127.0.0.1", KEY, 1, transport=transport).call("POST", "/", writes=True)
    assert len(requests) == 1


@pytest.mark.parametrize(
    ("system", "answer", "message"),
    [
        ("odoo", httpx.Response(200, json={"version": "18.0"}), "This is Odoo 18.0, and the connector is for 19"),
        ("tryton", httpx.Response(200, json={"result": "7.0"}), "This is Tryton 7.0, and the connector is for 8.2"),
        ("tryton", httpx.Response(200, text="<html>"), "No Tryton 8.2 answers"),
        ("odoo", httpx.Response(301, headers={"Location": "https://127.0.0.1/"}), "redirects to https://127.0.0.1/"),
    ],
)
def test_another_version_or_site_is_named_and_never_sees_the_key(system, answer, message):
    transport, requests = answering(answer)
    with pytest.raises(loopplan.ErpError, match=message):
        loopplan.Erp(system, "http://127.0.0.1", "db", KEY, transport=transport)
    assert [request.headers.get("Authorization") for request in requests] == [None]


def test_a_missing_tryton_module_is_named():
    answers = (
        {"result": "8.2"},
        {"company": 1},
        [{"id": 1, "name": "sale.sale"}, {"id": 2, "name": "purchase.purchase"}],
    )
    transport, _ = answering(*(httpx.Response(200, json=each) for each in answers))
    with pytest.raises(loopplan.ErpError, match="needs the module production activated"):
        loopplan.Erp("tryton", "http://127.0.0.1", "db", KEY, transport=transport)


def test_a_key_that_the_erp_repeats_is_not_shown():
    version, refusal = (
        httpx.Response(200, json={"version": "19.0"}),
        httpx.Response(500, json={"message": f"Bad {KEY}"}),
    )
    with pytest.raises(loopplan.ErpError, match=r"Bad \[the key\]"):
        loopplan.Erp("odoo", "http://127.0.0.1", "db", KEY, transport=answering(version, refusal)[0])


@pytest.mark.parametrize(("url", "key"), [(f"http://me:{KEY}@127.0.0.1", "k"), ("http://127.0.0.1", f"{KEY}\nmore")])
def test_a_misplaced_or_broken_key_is_refused_unshown(url, key):
    with pytest.raises(loopplan.ErpError) as refusal:
        loopplan.Erp("odoo", url, "db", key)
    assert KEY not in str(refusal.value)
