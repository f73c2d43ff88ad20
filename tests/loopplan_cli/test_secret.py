"""A database that is restored without its secret."""

import dataclasses

import pytest

from loopplan_cli.secret import provide_secret
from loopplan_platform.errors import SetupError
from loopplan_platform.settings import read_settings
from tests.support.jobs import add_job


def test_a_new_secret_is_made_once_and_no_change_of_it_is_silent(store, tmp_path, caplog):
    for _ in range(2):
        provide_secret(read_settings({}, tmp_path), store)
    assert (len(read_settings({}, tmp_path).secret), caplog.text) == (43, "")
    provide_secret(read_settings({"LOOPPLAN_SECRET": "another"}, tmp_path), store)
    assert "every callback's signature changes" in caplog.text


@pytest.mark.parametrize("release", ["this", "earlier"])
def test_none_is_made_up_for_a_database_whose_callbacks_were_signed_with_another(service, tmp_path, release):
    if release == "this":
        provide_secret(service.settings, service.store)
    else:
        add_job(service.store)
    restored = dataclasses.replace(read_settings({}, tmp_path), webhook_hosts=frozenset({"erp.example"}))
    with pytest.raises(SetupError, match=f"Restore {tmp_path}/secret from the backup"):
        provide_secret(restored, service.store)
    assert not (tmp_path / "secret").exists()
