import ssl

import pytest

from loopplan_platform.broker import celery_app
from loopplan_platform.errors import SetupError
from loopplan_platform.settings import read_settings


def as_redis_gets_it(url):
    """The parameters with which Celery would connect. Nothing is connected to."""
    transport = celery_app(url).connection_for_write().transport
    channel = object.__new__(transport.Channel)
    channel.connection = transport
    return channel._connparams()


@pytest.mark.parametrize(
    ("url", "understood"),
    [
        ("redis://", {"host": "localhost", "port": 6379, "db": 0}),
        ("redis://me:a%2Fb%3B+c@[::1]:7000/4", {"host": "::1", "port": 7000, "username": "me", "password": "a/b;+c"}),
        ("redis://localhost?virtual_host=2", {"db": 2}),
        ("redis://localhost/3?db=3", {"db": 3}),
        ("redis+socket://:hush@/run/my%20redis.sock?db=3", {"path": "/run/my redis.sock", "db": 3, "password": "hush"}),
        ("rediss://localhost", {"ssl_cert_reqs": ssl.CERT_REQUIRED, "ssl_check_hostname": True}),
        ("rediss://localhost?ssl_cert_reqs=CERT_NONE", {"ssl_cert_reqs": ssl.CERT_NONE, "ssl_check_hostname": False}),
    ],
)
def test_celery_is_told_what_the_address_says(url, understood):
    assert as_redis_gets_it(url).items() >= understood.items()


@pytest.mark.parametrize(
    ("url", "told"),
    [
        ("redis://:hush/x@localhost/0", "%2F"),
        ("redis://:123/hush@localhost/0", "%2F"),
        ("redis://:hush#x@localhost", "%23"),
        ("redis://:hush@localhost:port", "HOST:PORT"),
        ("redis://localhost/0;redis://localhost/1", "one address"),
        ("redis://localhost/0?db=1", "one database"),
        ("redis://localhost/plans", "by its number"),
        ("redis://localhost?ssl_cert_reqs=required", "Unknown option 'ssl_cert_reqs'"),
        ("rediss://localhost?ssl_ca_cert=ca.pem", "Did you mean 'ssl_ca_certs'"),
        ("rediss://localhost?ssl_ca_certs=absent.pem", "ssl_ca_certs: No such file"),
        ("rediss://localhost?ssl_cert_reqs=maybe", "required, optional or none"),
        ("redis+socket://run/redis.sock", "whole path"),
    ],
)
def test_what_is_not_understood_is_refused_without_showing_the_password(tmp_path, url, told):
    with pytest.raises(SetupError, match=f"^LOOPPLAN_BROKER_URL must.*{told}") as refusal:
        read_settings({"LOOPPLAN_BROKER_URL": url}, tmp_path)
    assert "hush" not in str(refusal.value)
