"""Closed unless opened. Remote addresses here are only values in a WSGI call: nothing connects to them."""

import logging
import re
from datetime import timedelta

import pytest
from flask import Response

from loopplan_platform.logs import LineFormatter
from loopplan_platform.store.records import now
from loopplan_platform.web import sign_in
from tests.support.jobs import add_job, finish
from tests.support.service import bearer, problem, small_request

PUBLIC = {"/healthz", "/readyz", "/openapi.json", "/docs", "/docs/", "/docs/<path:path>", "/sign-in", "/assets/<name>"}
REMOTE = "192.0.2.7"


def routes(service, job_id="0" * 32):
    """The method and a path of every route of both services that is not meant to be public."""
    found = [
        (method, re.sub(r"<[^>]+>", "x", rule.rule.replace("<job_id>", job_id)))
        for app in (service.app.intake, service.app.results)
        for rule in app.url_map.iter_rules()
        for method in sorted(rule.methods)
        if rule.rule not in PUBLIC
    ]
    assert len(found) > 20
    return found


def is_turned_away(response):
    """A page may send a browser to sign in. The API answers 401."""
    to_sign_in = response.is_redirect and "sign-in" in response.headers["Location"]
    return response.status_code == 401 or (to_sign_in and not response.url.path.startswith("/v1"))


def session_cookie(service, key):
    response = Response()
    with service.app.intake.test_request_context():
        assert sign_in.sign_in(response, key)
    return response.headers["Set-Cookie"]


@pytest.mark.parametrize("headers", [{}, bearer("lp_wrong"), {"Cookie": f"{sign_in.COOKIE}=forged"}])
def test_once_a_key_exists_every_route_needs_one(service, headers):
    service.new_key()
    answers = {route: service.client.request(*route, headers=headers) for route in routes(service)}
    assert [route for route, response in answers.items() if not is_turned_away(response)] == []


def test_without_keys_every_route_refuses_another_machine(service):
    remote = service.client_from(REMOTE)
    assert [route for route in routes(service) if remote.request(*route).status_code != 403] == []


def test_every_route_of_a_job_hides_another_tenants(service):
    job = finish(service.store, add_job(service.store, tenant="acme").id)
    other = service.client_from(REMOTE, headers=bearer(service.new_key("other")))
    of_job = [route for route in routes(service, job.id) if job.id in route[1]]
    # A route may refuse its missing parameters first.
    assert {other.request(*route).status_code for route in of_job} <= {404, 422}
    for route in of_job:
        assert (
            other.request(*route).status_code == other.request(route[0], route[1].replace(job.id, "0" * 32)).status_code
        )
    assert other.get("/v1/jobs").json()["jobs"] == []
    assert service.client.get(f"/v1/jobs/{job.id}", headers=bearer(service.new_key("acme"))).status_code == 200


@pytest.mark.parametrize("path", ["/healthz", "/readyz", "/openapi.json", "/docs", "/docs/swagger-ui.css"])
def test_health_and_the_api_documents_need_no_key(service, path):
    service.new_key()
    assert service.client_from(REMOTE).get(path).status_code == 200


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "rebound.example"},
        {"Host": "localhost.rebound.example"},
        {"Origin": "https://other.example"},
        {"Origin": "http://localhost:3000"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"X-Forwarded-For": f"127.0.0.1, {REMOTE}"},
    ],
)
def test_without_keys_other_sites_and_proxied_callers_are_refused(service, headers):
    problem(service.client.post("/v1/jobs", json=small_request(), headers=headers), 403)
    assert service.client.get("/v1/jobs").json()["jobs"] == []


@pytest.mark.parametrize("host", ["localhost:8000", "127.0.0.1", "[::1]:8000"])
def test_without_keys_our_own_pages_may_call(service, host):
    assert service.submit(headers={"Host": host, "Origin": f"http://{host}"})


def test_jobs_from_before_the_first_key_belong_to_the_tenant_default(service):
    job_id = service.submit()
    assert service.client.get(f"/v1/jobs/{job_id}", headers=bearer(service.new_key("default"))).status_code == 200


def test_revoking_the_last_key_leaves_the_service_closed(service):
    key = service.new_key("acme")
    service.store.keys.revoke("acme")
    assert service.client.get("/v1/jobs", headers=bearer(key)).headers["WWW-Authenticate"] == "Bearer"
    problem(service.client.get("/v1/jobs"), 401)


def test_a_read_only_key_reads_and_validates_and_changes_nothing(service):
    job = add_job(service.store, tenant="acme")
    reader = service.client_from(REMOTE, headers=bearer(service.new_key("acme", is_read_only=True)))
    writes = [route for route in routes(service, job.id) if route[0] not in ("GET", "HEAD")]
    assert {path for method, path in writes if reader.request(method, path).status_code != 403} == {
        "/v1/validate",
        "/sign-out",
    }
    assert reader.post("/v1/validate", json=small_request()).status_code == 200
    assert [each["state"] for each in reader.get("/v1/jobs").json()["jobs"]] == ["queued"]
    assert "Cancel</button>" not in reader.get(f"/jobs/{job.id}").raise_for_status().text


def test_an_expired_key_is_told_so_and_its_session_ends_with_it(service, monkeypatch):
    key = service.new_key("acme", expires_at=now() + timedelta(hours=1))
    cookie = {"Cookie": session_cookie(service, key).split(";")[0]}
    assert [service.client.get("/v1/jobs", headers=each).status_code for each in (bearer(key), cookie)] == [200, 200]
    monkeypatch.setattr("loopplan_platform.store.keys.now", lambda: now() + timedelta(hours=2))
    assert "expired on" in problem(service.client.get("/v1/jobs", headers=bearer(key)), 401)["detail"]
    problem(service.client.get("/v1/jobs", headers=cookie), 401)
    problem(service.client.post("/sign-in", data={"key": key}), 422)


def test_each_write_is_logged_with_the_id_of_its_key(service, caplog):
    key = service.new_key()
    service.client.headers.update(bearer(key))
    caplog.set_level(logging.INFO, "loopplan_intake")
    caplog.set_level(logging.INFO, "loopplan_platform")
    caplog.handler.setFormatter(LineFormatter("intake", as_json=False))
    job_id = service.submit(headers={"Idempotency-Key": "a"})
    service.submit(headers={"Idempotency-Key": "a"})
    service.client.post(f"/v1/jobs/{job_id}/cancel")
    service.client.delete(f"/v1/jobs/{job_id}")
    lines = [line for line in caplog.text.splitlines() if "intake: Answered" in line]
    assert [f'key_id="{key.split("_")[1]}"' in line for line in lines] == [True] * 4
    assert key not in caplog.text


def test_the_metrics_token_opens_the_metrics_and_nothing_else(make_service):
    service = make_service(metrics_token="scrape")
    service.new_key()
    assert service.client_from(REMOTE).get("/metrics", headers=bearer("scrape")).status_code == 200
    problem(service.client.get("/v1/jobs", headers=bearer("scrape")), 401)
    problem(service.client.get("/metrics", headers={"Authorization": "Bearer "}), 401)


def test_the_cookie_signs_in_our_own_pages_until_its_key_is_revoked(service):
    key = service.new_key("acme")
    cookie = session_cookie(service, key)
    assert key not in cookie
    assert {"HttpOnly", "SameSite=Lax"} <= set(cookie.split("; "))
    browser = service.client_from(REMOTE, headers={"Cookie": cookie.split(";")[0]})

    assert browser.post("/v1/jobs", json=small_request(), headers={"Origin": "https://localhost"}).status_code == 202
    problem(browser.post("/v1/jobs", json=small_request(), headers={"Origin": "https://other.example"}), 403)
    assert len(service.store.jobs.newest("acme", 10)) == 1

    service.store.keys.revoke("acme")
    problem(browser.get("/v1/jobs"), 401)
