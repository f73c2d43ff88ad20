"""Fixtures for tests of the service. tests/support/service.py describes what they give.

Each imports what it needs, so that tests of the library alone load none of the service.
"""

from contextlib import ExitStack

import pytest

pytest.register_assert_rewrite("tests.support")


@pytest.fixture
def cleanup():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def make_service(tmp_path_factory, cleanup):
    """`make_service(max_queued_jobs=2)`: a service in this process, with those settings."""
    from tests.support.service import InProcess

    return lambda **settings: cleanup.enter_context(InProcess(tmp_path_factory.mktemp("service"), **settings))


@pytest.fixture
def service(make_service):
    return make_service()


@pytest.fixture
def client(service):
    return service.client


@pytest.fixture
def make_stack(tmp_path_factory, cleanup):
    """`make_stack(workers=2, lease_seconds=2)`: a real `loopplan up` for this test alone."""
    from tests.support.service import Stack

    return lambda *flags, **settings: cleanup.enter_context(Stack(tmp_path_factory.mktemp("up"), *flags, **settings))


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    """A real `loopplan up` that the tests of one file share. Create no key in it."""
    from tests.support.service import Stack

    with Stack(tmp_path_factory.mktemp("up"), workers=2) as running:
        yield running


@pytest.fixture
def make_cluster(tmp_path_factory, cleanup):
    """`make_cluster(workers=2, database_url=...)`: Redis, intake, results and workers as separate processes."""
    from tests.support.service import Cluster

    return lambda **settings: cleanup.enter_context(Cluster(tmp_path_factory.mktemp("cluster"), **settings))


@pytest.fixture(scope="session")
def postgres():
    from tests.support.servers import running_postgres

    # Without fsync, since no test cuts the power.
    with running_postgres("-F") as server:
        yield server


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request, tmp_path):
    """An empty database of each kind."""
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path}/jobs.db"
    return request.getfixturevalue("postgres").new_database()


@pytest.fixture
def store(database_url):
    """A migrated store on each kind of database."""
    from loopplan_platform.store import Store
    from loopplan_platform.store.migrations import migrate

    store = Store(database_url)
    migrate(store.database)
    yield store
    store.database.close()


@pytest.fixture
def receiver():
    from tests.support.receiver import Receiver

    with Receiver() as server:
        yield server
