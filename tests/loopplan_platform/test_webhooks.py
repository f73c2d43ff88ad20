"""Which addresses are allowed. Nothing here opens a connection."""

import pytest

from loopplan_platform.webhooks import refusal, signing_secret

HOSTS = frozenset({"erp.example", "mes.example:8443", "secure.example:443", "[::1]:9000"})


@pytest.mark.parametrize(
    "url",
    [
        "https://erp.example/hook?x=1",
        "http://ERP.example:9999/",
        "http://mes.example:8443/",
        "https://secure.example/",
        "http://[::1]:9000/",
    ],
)
def test_a_listed_host_is_allowed(url):
    assert refusal(url, HOSTS) is None


@pytest.mark.parametrize(
    "url",
    [
        "https://other.example/",
        "https://sub.erp.example/",
        "https://erp.example.other.example/",
        "https://erp.example@other.example/",
        "https://user:secret@erp.example/",
        "https://other.example/erp.example",
        "https://mes.example/",
        "http://secure.example/",
        "ftp://erp.example/",
        "http://erp.example:99999/",
        "http://erp.example/\r\nHost: other.example",
        "http://[broken/",
        "http://xn--/",
        "http://erp.example/\ud800",
        "erp.example",
        "",
    ],
)
def test_any_other_address_is_refused(url):
    assert refusal(url, HOSTS)


def test_each_tenant_and_each_service_has_its_own_secret():
    secrets = {signing_secret(service, tenant) for service in ("one", "two") for tenant in ("acme", "other")}
    assert len(secrets) == 4
    assert signing_secret("one", "acme") in secrets
