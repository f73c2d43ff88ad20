import dataclasses
import socket
from datetime import timedelta

import pytest
from standardwebhooks import Webhook, WebhookVerificationError
from werkzeug.http import http_date

from loopplan_platform.store.records import now
from loopplan_platform.webhooks import signing_secret
from loopplan_worker.callbacks import Courier, pause_after
from tests.support.jobs import add_job, finish
from tests.support.processes import wait_for
from tests.support.service import bearer, small_request


@pytest.fixture
def service(make_service, receiver):
    return make_service(webhook_hosts=receiver.host)


@pytest.fixture
def callback(service, receiver):
    finish(service.store, service.submit(small_request(callback_url=receiver.url)))
    return service.store.callbacks.claim_due(60)


def test_a_cancelled_job_calls_back_signed_with_its_tenants_secret(service, receiver):
    service.client.headers.update(bearer(service.new_key("acme")))
    job_id = service.submit(small_request(callback_url=receiver.url, name="Wöche 12"))
    service.client.post(f"/v1/jobs/{job_id}/cancel")
    Courier(service.backend).deliver(service.store.callbacks.claim_due(60))
    [call] = receiver.calls
    event = Webhook(signing_secret(service.settings.secret, "acme")).verify(call.body, call.headers)
    assert (event["type"], event["data"]) == ("job.cancelled", service.job(job_id))
    with pytest.raises(WebhookVerificationError):
        Webhook(signing_secret(service.settings.secret, "other")).verify(call.body, call.headers)
    assert service.metric("loopplan_callbacks_pending") == 0


@pytest.mark.parametrize("status", [307, 404, 500])
def test_any_answer_but_success_is_tried_again_and_no_redirect_is_followed(service, receiver, callback, status):
    receiver.status = status
    Courier(service.backend).deliver(callback)
    assert [call.path for call in receiver.calls] == ["/plans"]
    assert (
        service.metric("loopplan_callbacks_pending")
        == service.metric("loopplan_callbacks_total", outcome="retried")
        == 1
    )


@pytest.mark.parametrize(("hours", "abandoned"), [(23, 0), (25, 1)])
def test_retries_go_on_for_a_day(service, receiver, callback, hours, abandoned):
    receiver.status = 503
    job = dataclasses.replace(callback.job, finished_at=now() - timedelta(hours=hours))
    Courier(service.backend).deliver(dataclasses.replace(callback, job=job))
    assert service.metric("loopplan_callbacks_total", outcome="abandoned") == abandoned
    assert service.metric("loopplan_callbacks_pending") == 1 - abandoned


@pytest.mark.parametrize(("attempt", "about"), [(1, 2), (2, 4), (3, 8), (12, 3600), (40, 3600)])
def test_pauses_double_up_to_an_hour_and_no_two_are_alike(attempt, about):
    pauses = {pause_after(attempt) for _ in range(20)}
    assert list(pauses) == pytest.approx([about] * 20, rel=0.25)


def test_a_receiver_that_is_gone_is_not_called_again(service, receiver, callback):
    receiver.status = 410
    Courier(service.backend).deliver(callback)
    assert service.metric("loopplan_callbacks_pending") == 0
    assert service.story(callback.job.id)[-1]["message"] == "Callback 1: The receiver answered 410. No more are sent."


@pytest.mark.parametrize(
    ("asked", "pause"),
    [("900", 900), (timedelta(hours=2), 7200), ("9" * 400, 86_400), ("soon", 2), ("0", 2)],
    ids=lambda value: str(value)[:7],
)
def test_a_receiver_may_ask_for_a_longer_pause_within_the_day(service, receiver, callback, asked, pause):
    receiver.status = 429
    receiver.headers = {"Retry-After": asked if isinstance(asked, str) else http_date(now() + asked)}
    Courier(service.backend).deliver(callback)
    assert service.story(callback.job.id)[-1]["retry_in_seconds"] == pytest.approx(pause, rel=0.26)


def test_one_tenants_silent_receiver_holds_up_no_other_tenant(make_service, receiver):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        service = make_service(webhook_hosts="127.0.0.1")
        unheard = f"http://127.0.0.1:{silent.getsockname()[1]}/"
        service.store.jobs.cancel([add_job(service.store, callback_url=unheard).id for _ in range(40)])
        service.store.jobs.cancel([add_job(service.store, tenant="other", callback_url=receiver.url).id])
        Courier(service.backend).send_due()
        wait_for(lambda: receiver.calls)
        assert service.store.callbacks.claim_due(60).job.tenant == "default"


def test_a_host_that_was_taken_off_the_list_is_not_called(service, receiver, callback):
    service.backend.settings = dataclasses.replace(service.settings, webhook_hosts=frozenset())
    Courier(service.backend).deliver(callback)
    assert receiver.connections == 0
