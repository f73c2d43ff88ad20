"""A study of 20 solver-bound runs, on two workers against one."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.measure import Figure, case
from tests.support.processes import wait_for
from tests.support.service import Stack
from tests.support.studies import submitted


def study(runs: int = 20) -> dict[str, Any]:
    """Each run is solved to its proof. Runs that ended by the clock would scale even on one core."""
    request = case("reverse_logistics", "paper_synthetic_crisp")
    request["data"] |= {"repair_threshold": 4, "remanufacturing_threshold": 3}
    return {"request": request, "vary": [{"field": "data.lost_sale_cost", "values": list(range(150, 150 + runs))}]}


def timed(document: dict[str, Any], workers: int) -> tuple[float, float]:
    """Seconds from submission to the last result, and the seconds that the runs spent solving."""
    with tempfile.TemporaryDirectory() as folder, Stack(Path(folder), workers=workers) as stack:
        wait_for(lambda: stack.store.workers.count() == workers, what="the workers")
        started = time.perf_counter()
        answer = submitted(stack, document)
        while not answer["finished_at"]:
            answer = stack.client.get(answer["links"]["self"], params={"wait": 5}).raise_for_status().json()
        seconds = time.perf_counter() - started
        if (statuses := {each["status"] for each in answer["runs"]}) != {"optimal"}:
            raise RuntimeError(f"Every run must be solved to its proof, but they ended as {statuses}.")
        return seconds, sum(stack.result(each["job"])["solver"]["seconds"] for each in answer["runs"])


def run(instances: Path | None) -> Iterator[Figure]:
    (alone, solving), (shared, _) = timed(study(), workers=1), timed(study(), workers=2)
    yield Figure("20 runs on one worker", alone, "s")
    yield Figure("share of that time spent solving", solving / alone)
    yield Figure("20 runs on two workers", shared, "s")
    yield Figure("speed-up of two workers", alone / shared, "×", at_least=1.7)
