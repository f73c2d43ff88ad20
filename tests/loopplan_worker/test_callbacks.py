import dataclasses
from datetime import timedelta

import pytest
from standardwebhooks import Webhook, WebhookVerificationError

from loopplan_platform.store.records import now
from loopplan_platform.webhooks import signing_secret
from loopplan_worker.callbacks import Courier, pause_after
from tests.support.jobs import finish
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


def test_pauses_double_up_to_an_hour():
    assert [pause_after(attempt) for attempt in (1, 2, 3, 12, 40)] == [2, 4, 8, 3600, 3600]


def test_a_host_that_was_taken_off_the_list_is_not_called(service, receiver, callback):
    service.backend.settings = dataclasses.replace(service.settings, webhook_hosts=frozenset())
    Courier(service.backend).deliver(callback)
    assert receiver.connections == 0
