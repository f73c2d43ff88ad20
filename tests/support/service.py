"""The service in three forms that tests drive alike: in this process, as `loopplan up`, and as separate parts."""

import json
import re
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from functools import cache, cached_property
from pathlib import Path

import httpx
from prometheus_client.parser import text_string_to_metric_families

import loopplan
from loopplan_cli.gateway import Gateway
from loopplan_cli.service_options import migrated_store
from loopplan_platform.backend import Backend
from loopplan_platform.broker import Broker
from loopplan_platform.errors import StoreUnavailable
from loopplan_platform.settings import read_settings
from loopplan_worker.attempt import run_next_job
from tests.support.processes import LOOPPLAN, Server, as_variables, environment, free_port, wait_for
from tests.support.servers import Redis


def small_request(**fields):
    """A request that solves at once."""
    return loopplan.example("lot_sizing") | {"method": {"name": "crisp"}} | fields


def bearer(key):
    return {"Authorization": f"Bearer {key}"}


def problem(response, status):
    """The body of an answer that must be a problem with this status."""
    assert (response.status_code, response.headers["Content-Type"]) == (status, "application/problem+json"), (
        response.text
    )
    assert response.json()["status"] == status
    return response.json()


class Calls:
    """What tests often ask of `self.client`, an httpx.Client."""

    def submit(self, request=None, **options):
        """The id of a new job."""
        response = self.client.post("/v1/jobs", json=request or small_request(), **options)
        assert response.status_code == 202, response.text
        return response.json()["id"]

    def job(self, job_id, **parameters):
        return self.client.get(f"/v1/jobs/{job_id}", params=parameters).raise_for_status().json()

    def finished(self, job_id):
        """The job, once it has ended."""
        return wait_for(lambda: (job := self.job(job_id, wait=5))["finished_at"] and job, 60, f"job {job_id} to end")

    def result(self, job_id):
        job = self.finished(job_id)
        assert job["state"] == "succeeded", job
        return self.client.get(job["links"]["result"]).raise_for_status().json()

    def solve(self, request=None):
        """The id of a job that has succeeded."""
        job_id = self.submit(request)
        self.result(job_id)
        return job_id

    def metric(self, name, **labels):
        """The sum of a metric's samples that have these labels."""
        families = text_string_to_metric_families(self.client.get("/metrics").raise_for_status().text)
        samples = (sample for family in families for sample in family.samples)
        return sum(each.value for each in samples if each.name == name and labels.items() <= each.labels.items())

    def story(self, job_id):
        return self.client.get(f"/v1/jobs/{job_id}/log").raise_for_status().json()["entries"]

    def saved(self, job_id):
        """The best plan so far, once there is one."""
        wait_for(lambda: self.job(job_id)["best"], what=f"a saved plan of job {job_id}")
        return self.client.get(f"/v1/jobs/{job_id}/best").raise_for_status().json()

    def assert_refuses_jobs(self, cause):
        """A submission, readiness and the metrics all tell of this fault. It needs the metrics token `scrape`."""
        with ThreadPoolExecutor() as pool:
            submission = pool.submit(self.client.post, "/v1/jobs", json=small_request())
            metrics = pool.submit(wait_for, lambda: f'loopplan_database_fault{{cause="{cause}"}} 1.0' in self._scrape())
            readiness = wait_for(lambda: (answer := self.client.get("/readyz")).is_error and answer)
        assert cause in problem(submission.result(), 503)["detail"]
        assert (readiness.status_code, readiness.json()["database"], readiness.json()["cause"]) == (503, "down", cause)
        assert metrics.result()

    def _scrape(self):
        return self.client.get("/metrics", headers=bearer("scrape")).text

    def new_key(self, tenant="acme", **terms):
        """Create a key, which closes the service to callers without one."""
        return self.store.keys.create(tenant, **terms)


@cache
def empty_database():
    """Hundreds of tests need one, and copying it is far quicker than migrating."""
    with tempfile.TemporaryDirectory() as folder:
        migrated_store(read_settings({}, Path(folder))).database.close()
        return Path(folder, "loopplan.db").read_bytes()


class InProcess(Calls):
    """Intake and results in this process, with no broker. Jobs run only in `run_jobs` or when a test waits for one."""

    def __init__(self, folder, **settings):
        defaults = {"broker_url": f"redis+socket://{folder}/absent", "secret": "only for tests"}
        self.settings = read_settings(as_variables(**defaults | settings), folder)
        if "database_url" in settings:
            migrated_store(self.settings).database.close()
        else:
            (folder / "loopplan.db").write_bytes(empty_database())
        self.backend = Backend(self.settings)
        self.store = self.backend.store
        self.app = Gateway(self.backend)
        self.client = self.client_from("127.0.0.1")

    def client_from(self, address, **options):
        """A client whose calls seem to come from this address. It opens no connection."""
        transport = httpx.WSGITransport(self.app, remote_addr=address)
        return httpx.Client(transport=transport, base_url="http://localhost", **options)

    def run_jobs(self):
        """Run every queued job as a worker would, each in a real solver process."""
        while run_next_job(self.backend):
            pass

    def finished(self, job_id):
        self.run_jobs()
        return super().finished(job_id)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for app in (self.app.intake, self.app.results):
            with suppress(StoreUnavailable):
                app.extensions["traffic"].save()
        self.store.database.close()


class Stack(Server, Calls):
    """A real `loopplan up`, at `url`."""

    def __init__(self, folder, *arguments, workers=1, **settings):
        self.data_dir = folder / "data"
        self.port = port = free_port()
        self.url = f"http://127.0.0.1:{port}"
        self.client = httpx.Client(base_url=self.url, trust_env=False, timeout=60)
        self._settings = settings
        command = [*LOOPPLAN, "up", "--port", port, "--data-dir", self.data_dir, "--workers", workers, *arguments]
        super().__init__(command, folder / "up.log", env=environment(**settings), cwd=folder)

    def start(self):
        self.log_path.write_text("")
        return super().start()

    def is_ready(self):
        return f"running at {self.url}" in self.log

    @cached_property
    def store(self):
        return migrated_store(read_settings(as_variables(**self._settings), self.data_dir))


class WebPart(Server):
    def __init__(self, name, folder, **options):
        self.port = free_port()
        super().__init__([*LOOPPLAN, name, "--port", self.port], folder / f"{name}.log", **options)

    def is_ready(self):
        with suppress(httpx.TransportError):
            return httpx.get(f"http://127.0.0.1:{self.port}/healthz", trust_env=False).is_success


class Cluster(Calls):
    """Redis, intake, results and workers as separate processes. The client does the gateway's work."""

    def __init__(self, folder, workers=1, **settings):
        self._folder = folder
        self._first_workers = workers
        self.redis = Redis(folder)
        self.broker = Broker(self.redis.url)
        settings = {"broker_url": self.redis.url, "secret": "only for tests", "data_dir": folder, **settings}
        self.store = migrated_store(read_settings(as_variables(**settings)))
        self._options = {"env": environment(**settings), "cwd": folder}
        self.intake = WebPart("intake", folder, **self._options)
        self.results = WebPart("results", folder, **self._options)
        self.workers = []
        hooks = {"request": [self._route]}
        self.client = httpx.Client(base_url="http://127.0.0.1", trust_env=False, timeout=60, event_hooks=hooks)
        self._running = ExitStack()

    def add_worker(self, **settings):
        log_path = self._folder / f"worker-{len(self.workers)}.log"
        options = self._options | {"env": self._options["env"] | as_variables(**settings)}
        self.workers.append(self._running.enter_context(Server([*LOOPPLAN, "worker"], log_path, **options)))
        return self.workers[-1]

    def wait_for_workers(self, count):
        wait_for(lambda: self.store.workers.count() == count, what=f"{count} workers")

    @property
    def solvers(self):
        return [solver for worker in self.workers for solver in worker.solvers]

    def _route(self, request):
        part = self.results if request.method in ("GET", "HEAD") else self.intake
        request.url = request.url.copy_with(port=part.port)

    def __enter__(self):
        with self._running:
            self._running.callback(self.store.database.close)
            self._running.enter_context(self.redis)
            for _ in range(self._first_workers):
                self.add_worker()
            self._running.enter_context(self.intake)
            self._running.enter_context(self.results)
            self.wait_for_workers(self._first_workers)
            started = self._running.pop_all()
        self._running = started
        return self

    def __exit__(self, *_):
        self._running.close()


def events_in(text):
    """The server-sent events in a stream's text, each as its id, its name and its data."""
    found = re.findall(r"(?m)^id: (\d+)\nevent: (\w+)\ndata: (.*)\n\n", text)
    return [(int(number), name, json.loads(data)) for number, name, data in found]


def log_lines(server):
    """The structured lines in a server's log."""
    return [json.loads(line) for line in re.findall(r"(?m)^{.*}$", server.log)]
