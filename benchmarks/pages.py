"""A planner's pages for a remanufacturer of 5,000 items, beside one of 100, from a real results service."""

import random
import statistics
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import httpx

import loopplan
from benchmarks.measure import Figure, peak_megabytes, seconds
from benchmarks.remanufacturer import remanufacturer
from tests.support.dashboard import finish, queued
from tests.support.service import Cluster

SIZES = (100, 5000)
_ROUNDS, _ROUNDS_OF_OTHERS = 61, 3

# From a request's data, the address of a page within its job. Each round draws other ids.
Address = Callable[[dict[str, Any], random.Random], str]
TARGETS: dict[str, Address] = {
    "needs attention": lambda data, draw: "/jobs/{}",
    "an item": lambda data, draw: f"/jobs/{{}}/item?item={draw.choice(data['products'])['product']}",
    "a customer order's trace": lambda data, draw: f"/jobs/{{}}/order?order={draw.choice(data['demand'])['order']}",
    "that trace as JSON": lambda data, draw: f"/v1/jobs/{{}}/trace?order={draw.choice(data['demand'])['order']}",
    "a part traced up": lambda data, draw: (
        f"/jobs/{{}}/supply?item={draw.choice(data['sources'])['product']}&period=20"
    ),
}
OTHERS: dict[str, Address] = {
    "the heat map": lambda data, draw: "/jobs/{}/load",
    "the lots behind a cell": lambda data, draw: "/jobs/{}/resource?resource=WC001&period=20",
    "a search": lambda data, draw: "/jobs/{}/search?text=0001",
    "the orders to buy": lambda data, draw: "/jobs/{}/orders?action=buy&page=7",
    "the stock table, filtered by text": lambda data, draw: "/jobs/{}/tables/product_stock?search=B0",
}
WITH_A_COMMON_PART: dict[str, Address] = {
    "an order's trace": TARGETS["a customer order's trace"],
    "a week's screws traced up": lambda data, draw: "/jobs/{}/supply?item=screw&period=20",
}


def run(instances: Path | None) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder, Cluster(Path(folder), workers=0) as service:
        jobs: dict[str, Any] = {}
        for items in SIZES:
            yield Figure(
                f"{items:,} items: storing the result and its parts", _add(service, remanufacturer(items), jobs), "s"
            )
        for name, address in TARGETS.items():
            yield from _compared(name, _milliseconds(service.client, jobs, address, _ROUNDS), at_most=3)
        for name, address in OTHERS.items():
            yield from _compared(name, _milliseconds(service.client, jobs, address, _ROUNDS_OF_OTHERS))
        yield Figure("the results service after all of these: peak memory", _peak(service), "MB", at_most=500)

        _add(service, _with_a_common_part(remanufacturer(SIZES[1])), jobs := {})
        for name, address in WITH_A_COMMON_PART.items():
            [time] = _milliseconds(service.client, jobs, address, _ROUNDS_OF_OTHERS)
            yield Figure(f"with a screw in every assembly, {name}", time, "ms")
        yield Figure("the results service after those too: peak memory", _peak(service), "MB", at_most=500)


def _add(service: Cluster, request: dict[str, Any], jobs: dict[str, Any]) -> float:
    """Returns the seconds that storing took. Any plan in economical lots will do."""
    request |= {"calendar": {"start": "2027-01-04", "period": "week"}, "solver": {"time_limit": 90, "gap": 0.2}}
    job_id, result = queued(service.store, request), loopplan.solve(request)
    jobs[job_id] = request["data"]
    return seconds(lambda: finish(service.store, job_id, result), repeats=1)


def _with_a_common_part(request: dict[str, Any]) -> dict[str, Any]:
    """Every trace then depends on every assembly's lots."""
    data = request["data"]
    parents = dict.fromkeys(line["product"] for line in data["bill_of_materials"])
    data["products"].append({"product": "screw", "holding_cost": 0.001, "setup_cost": 20})
    data["bill_of_materials"] += [{"product": parent, "component": "screw", "quantity": 2} for parent in parents]
    return request


def _peak(service: Cluster) -> float:
    return sum(peak_megabytes(process.pid) for process in service.results.processes)


def _compared(name: str, times: list[float], at_most: float | None = None) -> Iterator[Figure]:
    yield Figure(f"{name}: {SIZES[1]:,} items", times[1], "ms")
    yield Figure(f"{name}: against {SIZES[0]} items", times[1] / times[0], "times", at_most=at_most)


def _milliseconds(client: httpx.Client, jobs: dict[str, Any], address: Address, rounds: int) -> list[float]:
    """The median for each job. They take turns, so that a busy moment slows them alike, and nothing is cached."""
    draw = random.Random(1)

    def time_of(page: str) -> float:
        return seconds(lambda: client.get(page).raise_for_status(), repeats=1)

    times = [[time_of(address(data, draw).format(job_id)) for job_id, data in jobs.items()] for _ in range(rounds)]
    return [1000 * statistics.median(each) for each in zip(*times, strict=True)]
