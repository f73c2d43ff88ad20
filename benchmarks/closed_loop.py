"""An invented remanufacturer of 1,000 items, with second sources, three grades of return and named orders."""

import time
from collections.abc import Iterator
from pathlib import Path
from threading import Event

import loopplan
from benchmarks.measure import Figure, solve_alone
from benchmarks.remanufacturer import remanufacturer


def run(instances: Path | None) -> Iterator[Figure]:
    for seed in (1, 2, 3):
        request = remanufacturer(1000, seed=seed)
        yield Figure(f"seed {seed}: time to a first audited plan", _first_plan(request), "s", at_most=10)
        result, megabytes = solve_alone(request | {"solver": {"time_limit": 60}})
        yield Figure(f"seed {seed}: gap after 60 s", 100 * result["solver"]["gap"], "%", at_most=5)
        yield Figure(f"seed {seed}: delivered on time", 100 * result["indicators"]["service_level"], "%")
        yield Figure(f"seed {seed}: peak memory", megabytes, "MB", at_most=1500)


def _first_plan(request: dict) -> float:
    stop, started = Event(), time.perf_counter()
    result = loopplan.solve(request, stop=stop, on_progress=lambda progress: progress.best_objective and stop.set())
    return time.perf_counter() - started if result["orders"] else float("inf")
