"""Submissions a second, what a second worker brings, and reads with 100,000 stored jobs."""

import http.client
import json
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.generated import large_order
from benchmarks.measure import ROOT, Figure, case, seconds
from loopplan_platform.store import Store
from loopplan_platform.store.jobs import end_jobs, insert_jobs
from loopplan_platform.store.records import State
from loopplan_platform.store.tables import jobs
from tests.support.jobs import submission
from tests.support.processes import Server, environment, free_port, wait_for
from tests.support.servers import running_postgres
from tests.support.service import Cluster

CALLERS = 4
COMPONENTS = 35
FEW, MANY = 1_000, 100_000


def run(instances: Path | None) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as top, running_postgres() as postgres:

        def folder() -> Path:
            return Path(tempfile.mkdtemp(dir=top))

        new_database = {"SQLite": lambda: f"sqlite:///{folder()}/jobs.db", "PostgreSQL": postgres.new_database}
        for name, database in new_database.items():
            yield from submissions(name, folder(), database())
        yield from second_worker(folder(), postgres.new_database())
        for name, database in new_database.items():
            yield from reads(name, folder(), database())


def submissions(name: str, folder: Path, database_url: str, calls: int = 400) -> Iterator[Figure]:
    body, port = json.dumps(case("lot_sizing", "paper_fuzzy_goals")).encode(), free_port()
    command = [sys.executable, "-m", "benchmarks.bare_route", port]
    bare = Server(
        command,
        folder / "bare.log",
        cwd=ROOT,
        env=environment(database_url=database_url, broker_url="redis://"),
    )
    with Cluster(folder, workers=0, database_url=database_url) as cluster, bare:
        wait_for(lambda: "Listening" in bare.log)
        # In turns, so that a change in the machine's pace touches both.
        rounds = [
            (_accepted_a_second(port, body, calls), _accepted_a_second(cluster.intake.port, body, calls))
            for _ in range(4)
        ]
    floor, ours = map(max, zip(*rounds, strict=True))
    yield Figure(f"{name}: bare Flask route", floor, "a second")
    yield Figure(f"{name}: accepted submissions", ours, "a second")
    yield Figure(f"{name}: submissions / bare route", ours / floor, "x")


def _accepted_a_second(port: int, body: bytes, calls: int) -> float:
    def call_repeatedly(_: int) -> None:
        # The leanest client, since it shares the cores with the servers.
        connection = http.client.HTTPConnection("127.0.0.1", port)
        for _ in range(calls // CALLERS):
            connection.request("POST", "/v1/jobs", body, {"Content-Type": "application/json"})
            response = connection.getresponse()
            answer = response.read()
            assert response.status == 202, answer
        connection.close()

    with ThreadPoolExecutor(CALLERS) as pool:
        return calls / seconds(lambda: list(pool.map(call_repeatedly, range(CALLERS))), repeats=1)


def second_worker(folder: Path, database_url: str, count: int = 6) -> Iterator[Figure]:
    """The jobs are solved to a proof. Jobs that ran to a time limit would double on one core as well."""
    request = large_order(components=COMPONENTS) | {"method": {"name": "crisp"}}

    def solve_all() -> None:
        for job_id in [cluster.submit(request) for _ in range(count)]:
            assert cluster.finished(job_id)["summary"]["status"] == "optimal"

    with Cluster(folder, workers=1, database_url=database_url) as cluster:
        with_one = seconds(solve_all, repeats=1)
        cluster.add_worker()
        cluster.wait_for_workers(2)
        with_two = seconds(solve_all, repeats=1)
    yield Figure(f"{count} solver-bound jobs on one worker", with_one, "s")
    yield Figure("two workers / one worker, in jobs a second", with_one / with_two, "x", at_least=1.7)


def reads(name: str, folder: Path, database_url: str, many: int = MANY) -> Iterator[Figure]:
    with Cluster(folder, workers=0, database_url=database_url) as cluster:
        oldest = _store_finished_jobs(cluster.store, range(FEW))
        paths = {
            "listing": "/v1/jobs",
            "listing by state": "/v1/jobs?state=failed",
            "listing by reference": "/v1/jobs?reference=order-7",
            "listing the last page": f"/v1/jobs?cursor={oldest[60]}",
            "polling": f"/v1/jobs/{oldest[0]}",
            "/metrics": "/metrics",
        }

        def timings() -> dict[str, float]:
            return {
                what: seconds(lambda path=path: cluster.client.get(path).raise_for_status(), repeats=40)
                for what, path in paths.items()
            }

        with_few = timings()
        _store_finished_jobs(cluster.store, range(FEW, many))
        assert cluster.metric("loopplan_jobs") == many
        with_many = timings()
    for what in paths:
        yield Figure(f"{name}: {what}, {many:,} jobs / {FEW:,}", with_many[what] / with_few[what], "x", at_most=2)


def _store_finished_jobs(store: Store, numbers: range) -> list[str]:
    """The jobs pass through the queue, as real ones would, and so leave the same traces in the indexes."""
    job_ids = []
    for start in range(0, len(numbers), FEW):
        batch = [submission(reference=f"order-{number}") for number in numbers[start : start + FEW]]
        with store.database.write() as connection:
            insert_jobs(connection, batch, max_queued=FEW)
            end_jobs(connection, jobs.c.id.between(batch[0].job.id, batch[-1].job.id), State.SUCCEEDED)
        job_ids += [each.job.id for each in batch]
    return job_ids
