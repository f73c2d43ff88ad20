"""Jobs put straight into a store, with no solver."""

import threading
from concurrent.futures import ThreadPoolExecutor

from loopplan_platform.store import Store
from loopplan_platform.store.records import Job, Submission

RESULT = {
    "status": "optimal",
    "objectives": {"cost": 12.5},
    "satisfaction": {"overall": 0.75},
    "solver": {"gap": 0},
    "warnings": [],
}


def submission(**fields):
    return Submission(
        Job(**{"tenant": "default", "model": "lot_sizing", "method": "crisp", "time_limit": 60} | fields), "{}"
    )


def add_job(store, **fields):
    return store.jobs.add(submission(**fields), max_queued=1000)


def finish(store, job_id, result=RESULT):
    return store.queue.succeed(store.queue.claim(job_id, 60), result)


def race(url, action, runners=8):
    """Run an action at once on several stores, which share nothing but the database, as processes would."""
    start = threading.Barrier(runners)

    def run(store):
        start.wait()
        try:
            return action(store)
        finally:
            store.database.close()

    with ThreadPoolExecutor(runners) as pool:
        return list(pool.map(run, [Store(url) for _ in range(runners)]))
