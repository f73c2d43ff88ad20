"""What planning with ranges gains: each method's plan, judged on futures that it has not seen."""

import itertools
import random
import statistics
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import loopplan
from benchmarks.factories import factory
from benchmarks.measure import Figure, peak_megabytes
from loopplan.core.stress import Stress
from loopplan.core.trial import StressOptions, Trial
from loopplan.request import read_request
from loopplan.solving.columns import Columns
from loopplan.solving.plan import Plan

# The lowest and highest demand, as shares of the most likely.
_RANGES = {"even": (0.6, 1.4), "skewed up": (0.9, 1.6), "skewed down": (0.4, 1.1)}
# A period of waiting, for a unit that costs 1 to make and 0.2 to hold.
_BACKLOG_COSTS = {"cheap": 1, "dear": 20, "very dear": 100}
_SEEDS = range(5)
_METHODS = {rule: {"name": "alpha_sweep", "recommend": rule} for rule in ("balance", "expected")}


def run(instances: Path | None) -> Iterator[Figure]:
    yield from _speed()
    shares: list[float] = []
    for (shape, ends), (price, backlog_cost) in itertools.product(_RANGES.items(), _BACKLOG_COSTS.items()):
        requests = [_shop(seed, ends, backlog_cost) for seed in _SEEDS]
        crisp = [_judged(request, {"name": "crisp"}) for request in requests]
        yield Figure(f"{shape}, {price} shortage: crisp, on time", _on_time(crisp), "%")
        for rule, method in _METHODS.items():
            tried = [_judged(request, method) for request in requests]
            ratios = [own.mean("cost") / other.mean("cost") for own, other in zip(tried, crisp, strict=True)]
            yield Figure(f"{shape}, {price} shortage: {rule}, cost against crisp's", statistics.fmean(ratios), "times")
            yield Figure(f"{shape}, {price} shortage: {rule}, on time", _on_time(tried), "%")
            shares += ratios * (rule == "expected")
    yield Figure(f"expected against crisp, the worst of {len(shares)}", max(shares), "times", at_most=1.02)
    yield Figure("expected against crisp, on average", statistics.fmean(shares), "times", at_most=0.7)


def _shop(seed: int, ends: tuple[float, float], backlog_cost: float) -> dict[str, Any]:
    """One product over eight periods."""
    draw = random.Random(seed)
    likely = [draw.randint(50, 150) for _ in range(8)]
    demand = [
        {"product": "A", "period": period, "quantity": [ends[0] * units, units, ends[1] * units]}
        for period, units in enumerate(likely, 1)
    ]
    product = {"product": "A", "unit_cost": 1, "holding_cost": 0.2, "setup_cost": 30, "backlog_cost": backlog_cost}
    data = {"periods": len(likely), "allow_final_backlog": True, "products": [product], "demand": demand}
    return {"model": "closed_loop_mrp", "data": data}


def _judged(request: dict[str, Any], method: dict[str, Any]) -> Stress:
    return _tried(request, loopplan.solve(request | {"method": method}), StressOptions(samples=20_000, seed=1))


def _tried(request: dict[str, Any], result: dict[str, Any], options: StressOptions, limit: float = 600) -> Stress:
    checked, plan = read_request(request), Plan(result["plan"], result["indicators"], result["orders"])
    return Trial(checked.model, checked.data, options, limit, threading.Event()).of([plan])[0]


def _on_time(tried: list[Stress]) -> float:
    return 100 * statistics.fmean(stress.mean("service_level") for stress in tried)


def _speed() -> Iterator[Figure]:
    """With uncertain yields and capacities too, since orders that have to wait are the slow part."""
    request = factory(1000)
    for line in request["data"]["demand"]:
        line["quantity"] = [share * line["quantity"] for share in (0.7, 1, 1.5)]
    for row in request["data"]["products"]:
        row["yield"] = [0.9, 0.97, 1]
    for row in request["data"]["resources"]:
        row["capacity"] = [share * row["capacity"] for share in (0.8, 1, 1.05)]
    request["data"]["best_effort"] = True
    result = loopplan.solve(request | {"solver": {"time_limit": 10}, "stress": {"samples": 0}})
    tables = {name: Columns.of(rows) for name, rows in result["plan"].items()}
    for name, options, limit in (
        ("200 samples", StressOptions(samples=200), 600),
        ("a limit of 30 s", StressOptions(samples=10**6), 30),
    ):
        checked, plan = read_request(request), Plan(tables, result["indicators"], Columns.of(result["orders"]))
        started = time.perf_counter()
        [stress] = Trial(checked.model, checked.data, options, limit, threading.Event()).of([plan])
        yield Figure(f"1,000 items, {name}: time", time.perf_counter() - started, "s", at_most=min(6, limit / 10))
        yield Figure(f"1,000 items, {name}: futures tried", stress.as_dict()["samples"])
    yield Figure("1,000 items: peak memory", peak_megabytes(), "MB", at_most=1500)
