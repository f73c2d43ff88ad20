"""How the work around the search grows with ten times the data: validating, building, auditing and storing."""

import json
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import loopplan
from benchmarks.factories import factory
from benchmarks.generated import large_order, long_horizon
from benchmarks.measure import Figure, seconds
from benchmarks.recovery_requests import hybrid, recovery
from loopplan.core.outcome import Scenario
from loopplan.core.outlook import Outlook
from loopplan.methods.crisp import target_of
from loopplan.request import read_request
from loopplan.solving.budget import Budget, Job
from loopplan_platform.store import Store, migrations, records


def run(instances: Path | None) -> Iterator[Figure]:
    pairs = {
        "closed_loop_mrp, 300 to 3,000 items": (factory(300), factory(3000)),
        "reverse_logistics, 25 to 250 periods": (long_horizon(25), long_horizon(250)),
        "recovery_planning, 5 to 50 periods": (recovery(5, 3, 3), recovery(50, 3, 3)),
        "lot_sizing, 30 to 300 components": (large_order(30), large_order(300)),
        "hybrid_inventory, 50 to 500 periods": (hybrid(50), hybrid(500)),
    }
    with tempfile.TemporaryDirectory() as folder:
        store = Store(f"sqlite:///{folder}/jobs.db")
        migrations.migrate(store.database)
        for name, requests in pairs.items():
            small, large = (_overhead(request | {"method": None}, store) for request in requests)
            yield Figure(f"{name}: at the larger size", large, "s")
            yield Figure(f"{name}: growth", large / small, "times", at_most=12)


def _budget() -> Budget:
    job = Job(time.monotonic() + 60, gap=0.2)
    return Budget(job, job.deadline)


def _overhead(request: dict[str, Any], store: Store) -> float:
    """Any plan will do for this, so the search is given a wide gap. It is not timed."""
    text, result = json.dumps(request), loopplan.solve(request | {"solver": {"gap": 0.2}})

    def build() -> tuple[Scenario, Any]:
        checked = read_request(json.loads(text))
        scenario = Scenario.each(checked.model, checked.data, Outlook())[0]
        return scenario, scenario.problem(_budget())

    def keep() -> None:
        job = records.Job(tenant="default", model=request["model"], method="crisp", time_limit=60)
        store.jobs.add(records.Submission(job, text), max_queued=1)
        store.queue.succeed(store.queue.claim(job.id, 60), result)

    scenario, problem = build()
    solution = problem.minimise(target_of(problem, scenario.model.objectives[0]), _budget())
    plan, booked = scenario.presentable(problem.read(solution)), problem.ledger.valued(solution.value)
    return seconds(build, 5) + seconds(lambda: scenario.audit(plan, booked), 5) + seconds(keep, 5)
