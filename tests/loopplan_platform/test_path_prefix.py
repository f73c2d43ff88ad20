"""Behind a proxy that serves us under /planning, every address that we give out leads back to us."""

import html
import re

import pytest

from loopplan_worker.callbacks import Courier
from tests.support.dashboard import late_order, solve_queued, solved
from tests.support.service import small_request
from tests.support.studies import su_study

PREFIX = "/planning"


def test_every_link_and_form_on_every_page_is_under_the_prefix(make_service):
    service = make_service(path_prefix=PREFIX)
    job_id = solved(service.store, late_order())
    what_if = {"field": "data.demand.quantity", "how": "percent", "levels": "0"}
    study = service.client.post(f"{PREFIX}/jobs/{job_id}/what-if", data=what_if).headers["Location"]
    solve_queued(service.store)
    service.submit()
    seen, waiting = set(), [f"{PREFIX}/", f"{PREFIX}/sign-in", f"{PREFIX}/jobs/unknown", study]
    while waiting:
        seen.add(address := waiting.pop())
        page = service.client.get(address, follow_redirects=True)
        assert (page.status_code, page.url.path[: len(PREFIX)]) == (404 if "unknown" in address else 200, PREFIX)
        if "html" not in page.headers["Content-Type"]:
            continue
        given = re.findall(r'(href|src|action|data-load|data-sign-in|"next" value)="([^"#]+)', page.text)
        assert [link for _, link in given if not link.startswith(f"{PREFIX}/")] == [], address
        pages = {html.unescape(link) for kind, link in given if kind in ("href", "src", "data-load")}
        waiting += {link for link in pages if "/v1/" not in link} - {*seen, *waiting}
    assert {f"{PREFIX}/docs/swagger-ui.css", f"{PREFIX}/jobs/{job_id}/orders"} <= seen


@pytest.mark.parametrize(
    ("settings", "headers", "path"),
    [
        ({"path_prefix": PREFIX}, {}, PREFIX),
        ({"path_prefix": f"{PREFIX}/"}, {}, ""),
        ({}, {"X-Forwarded-Prefix": PREFIX}, ""),
    ],
    ids=["left on", "taken off", "told by the proxy"],
)
def test_the_api_gives_addresses_under_the_prefix(make_service, settings, headers, path):
    client = make_service(**settings).client_from("127.0.0.1", headers=headers)
    for kind, body in (("jobs", small_request()), ("studies", su_study({"field": "data.demand", "scale": [1]}))):
        answer = client.post(f"{path}/v1/{kind}", json=body)
        assert (
            answer.headers["Location"] == answer.json()["links"]["self"] == f"{PREFIX}/v1/{kind}/{answer.json()['id']}"
        )
    assert client.get(f"{path}/openapi.json").json()["servers"] == [{"url": PREFIX}]
    assert f'"url": "{PREFIX}/openapi.json"' in client.get(f"{path}/docs").text


def test_a_header_cannot_lead_to_another_site(client):
    answer = client.post("/v1/jobs", json=small_request(), headers={"X-Forwarded-Prefix": "//other.example"})
    assert answer.headers["Location"].startswith("/v1/jobs/")


def test_signing_in_and_callbacks_keep_to_the_prefix(make_service, receiver):
    service = make_service(path_prefix=PREFIX, webhook_hosts=receiver.host)
    service.store.jobs.cancel([service.submit(small_request(callback_url=receiver.url))])
    Courier(service.backend).deliver(service.store.callbacks.claim_due(60))
    assert f'"self": "{PREFIX}/v1/jobs/'.encode() in receiver.calls[0].body

    key = service.new_key()
    assert service.client.get(f"{PREFIX}/new").headers["Location"] == f"{PREFIX}/sign-in?next=%2Fplanning%2Fnew"
    signed_in = service.client.post(f"{PREFIX}/sign-in", data={"key": key, "next": f"{PREFIX}/new"})
    assert signed_in.headers["Location"] == f"{PREFIX}/new"
    assert f"Path={PREFIX};" in signed_in.headers["Set-Cookie"]
