"""500 jobs on PostgreSQL and Redis, while a worker or the broker is killed every few seconds."""

import itertools
import math
import random
import signal
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.measure import Figure, case
from loopplan_platform.store.records import State
from tests.support.hard import endless_request
from tests.support.processes import running, send
from tests.support.servers import running_postgres
from tests.support.service import Cluster, log_lines

WORKERS = 2
BACKLOG = 20
# Every tenth job searches this long, so that many are killed while they hold a plan.
LONG_SECONDS = 2
STALLED_AFTER_SECONDS = 60


def run(instances: Path | None, jobs: int = 500) -> Iterator[Figure]:
    with (
        tempfile.TemporaryDirectory() as folder,
        running_postgres() as postgres,
        Cluster(Path(folder), WORKERS, database_url=postgres.new_database(), lease_seconds=3) as cluster,
    ):
        accepted, kills = _run_under_fire(cluster, jobs, random.Random(1))
        ended = [cluster.job(job_id) for job_id in accepted]
        with_result = sum(cluster.client.get(job["links"]["result"]).is_success for job in ended)
        # Two witnesses: the count that each write of a result raises, and what the workers say that they wrote.
        lines = (line for worker in cluster.workers for line in log_lines(worker))
        claims = Counter(line["job_id"] for line in lines if line["message"] == "Job succeeded")
        twice = max(cluster.metric("loopplan_results_total") - with_result, sum(count > 1 for count in claims.values()))
        saved = {job["id"]: _saved_costs(cluster, job["id"]) for job in ended}
        resumed = sum(any("Resuming" in entry["message"] for entry in cluster.story(job["id"])) for job in ended)
    worse = sum(_cost(job) > min(saved[job["id"]], default=math.inf) * (1 + 1e-7) for job in ended)
    failed = sum(job["state"] == State.FAILED for job in ended)
    yield Figure("jobs accepted", len(accepted), at_least=jobs)
    for victim, count in sorted(kills.items()):
        yield Figure(f"kills of {victim}", count)
    yield Figure("jobs that needed another attempt", sum(job["attempts"] > 1 for job in ended))
    yield Figure("jobs failed after three killed attempts", failed)
    yield Figure("jobs lost", jobs - with_result - failed, at_most=0)
    yield Figure("jobs with two results", twice, at_most=0)
    yield Figure("jobs that saved a plan on the way", sum(map(bool, saved.values())), at_least=1)
    yield Figure("jobs that resumed from one", resumed, at_least=1)
    yield Figure("jobs that ended worse than a plan they had saved", worse, at_most=0)


def _saved_costs(cluster: Cluster, job_id: str) -> list[float]:
    return [_cost(entry) for entry in cluster.story(job_id) if entry["event"] == "saved"]


def _cost(job: dict[str, Any]) -> float:
    return (job["summary"] or {}).get("objectives", {}).get("cost", math.inf)


def _run_under_fire(cluster: Cluster, jobs: int, chance: random.Random) -> tuple[list[str], Counter[str]]:
    """Jobs arrive throughout, so that some are submitted while the broker is dead."""
    requests = itertools.cycle([endless_request(LONG_SECONDS), *[case("lot_sizing", "tiny_by_hand")] * 9])
    accepted, kills = [], Counter()
    finished, last_progress = 0, time.monotonic()
    while finished < jobs and time.monotonic() - last_progress < STALLED_AFTER_SECONDS:
        victim = chance.choice(["the broker", "a whole worker", "a worker's pool process"])
        worker = chance.choice([worker for worker in cluster.workers if worker.processes])
        kills[victim] += 1
        if victim == "the broker":
            cluster.redis.kill()
        elif victim == "a whole worker":
            worker.kill()
            cluster.add_worker()
        else:
            send(running(worker.processes, "loopplan_cli worker")[1:], signal.SIGKILL)
        accepted += [cluster.submit(next(requests)) for _ in range(min(jobs, finished + BACKLOG) - len(accepted))]
        if victim == "the broker":
            time.sleep(chance.uniform(0, 1.5))
            cluster.redis.start()
        time.sleep(chance.uniform(2, 4))
        if (now_finished := int(cluster.metric("loopplan_jobs_finished_total"))) > finished:
            finished, last_progress = now_finished, time.monotonic()
    return accepted, kills
