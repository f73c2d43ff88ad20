import dataclasses
from pathlib import Path

import psycopg
import pytest

from loopplan import Limits
from loopplan_platform.errors import SetupError
from loopplan_platform.settings import Settings, read_settings
from loopplan_platform.store import Store
from loopplan_platform.store.migrations import migrate


def test_by_default_nothing_is_deleted_and_no_callback_is_allowed(tmp_path):
    settings = read_settings({"LOOPPLAN_RETENTION_DAYS": ""}, tmp_path)
    assert (settings.retention_days, settings.webhook_hosts, settings.secret) == (None, frozenset(), "")


def test_variables_set_settings_and_the_librarys_limits(tmp_path):
    variables = {
        "LOOPPLAN_WEBHOOK_HOSTS": "ERP.example, b.example:8443",
        "LOOPPLAN_MAX_ROWS": "7",
        "LOOPPLAN_SECRET": "hush",
    }
    settings = read_settings(variables, tmp_path)
    assert settings.webhook_hosts == {"erp.example", "b.example:8443"}
    assert settings.limits == Limits(rows=7)
    assert "hush" not in repr(settings)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("LEASE_SECONDS", "soon"),
        ("LEASE_SECONDS", "nan"),
        ("MAX_QUEUED_JOBS", "0"),
        ("MAX_ROWS", "1.5"),
        ("LOG_FORMAT", "xml"),
        ("BROKER_URL", "localhost"),
        ("PATH_PREFIX", "planning"),
        ("PATH_PREFIX", "//other.example"),
        ("WEBHOOK_HOSTS", "*.example"),
    ],
)
def test_a_bad_setting_is_refused_by_name(tmp_path, name, value):
    with pytest.raises(SetupError, match=f"^LOOPPLAN_{name} must"):
        read_settings({f"LOOPPLAN_{name}": value}, tmp_path)


def test_an_unsupported_database_is_refused_without_showing_its_password():
    with pytest.raises(SetupError, match="must start with postgresql://") as refusal:
        Store("mysql://planner:hush@db.example/plans")
    assert "hush" not in str(refusal.value)


@pytest.mark.parametrize(
    ("url", "told"),
    [
        ("postgresql://planner:hush@127.0.0.1/plans?sslmod=require", "sslmod"),
        ("postgresql://planner:hush@127.0.0.1/plans?connect_timeout=soon", "connect_timeout"),
        ("sqlite:///{}/jobs.db?timeuot=3", "timeuot"),
        ("sqlite:///{}/jobs.db?timeout=soon", "soon"),
    ],
)
def test_a_wrong_option_of_the_database_is_named(tmp_path, url, told):
    with pytest.raises(SetupError, match=f"LOOPPLAN_DATABASE_URL.*{told}") as refusal:
        migrate(Store(url.format(tmp_path)).database)
    assert "hush" not in str(refusal.value)


def test_missing_rights_are_named(postgres):
    url = postgres.new_database()
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute("CREATE ROLE guest LOGIN")
    guest = Store(url.replace("postgres@", "guest@"))
    with pytest.raises(SetupError, match="permission denied for schema public"):
        migrate(guest.database)
    migrate(Store(url).database)
    with pytest.raises(SetupError, match="permission denied for table alembic_version"):
        migrate(guest.database)
    assert guest.health.fault() == "misconfigured"


def test_the_data_folder_may_have_any_name(tmp_path):
    folder = tmp_path / "100% plän? %41"
    folder.mkdir()
    migrate(Store(read_settings({}, folder).database_url).database)
    assert (folder / "loopplan.db").is_file()


def test_the_operations_page_lists_every_setting():
    names = [each.name for each in dataclasses.fields(Settings) if each.name != "limits"]
    names += [f"max_{each.name}" for each in dataclasses.fields(Limits)]
    page = (Path(__file__).parents[2] / "docs/operations.md").read_text()
    assert [name for name in names if f"`LOOPPLAN_{name.upper()}`" not in page] == []
