"""Invented factories of 30 to 20,000 items over 52 weeks, against a short heuristic that levels the load."""

import math
from collections.abc import Iterator
from pathlib import Path

from benchmarks import baseline
from benchmarks.factories import factory
from benchmarks.measure import Figure, solve_alone

# Items, seconds, and the most that is allowed: avoidable cost as a share of the baseline's, gap in %, and MB.
TARGETS = (
    (30, 2, 1.02, None, 500),
    (1000, 10, 1.02, None, 1000),
    (100, 60, 0.95, 2, 500),
    (1000, 60, 0.95, 3, 1000),
    (5000, 60, 1, 4, 1500),
    (20_000, 180, 1.02, None, 3500),
)


def run(instances: Path | None) -> Iterator[Figure]:
    for items, seconds, most_share, most_gap, most_megabytes in TARGETS:
        name, request = f"{items:,} items in {seconds} s", factory(items)
        result, megabytes = solve_alone(request | {"solver": {"time_limit": seconds}})
        gap = result["solver"]["gap"]
        yield Figure(f"{name}: avoidable cost", _avoidable_share(request, result), "times", at_most=most_share)
        yield Figure(f"{name}: gap", math.inf if gap is None else 100 * gap, "%", at_most=most_gap)
        yield Figure(f"{name}: time", result["solver"]["seconds"], "s", at_most=1.1 * seconds)
        yield Figure(f"{name}: peak memory", megabytes, "MB", at_most=most_megabytes)


def _avoidable_share(request: dict, result: dict) -> float:
    """Production is 95% of the cost and hardly a choice, so the baseline's is taken off both."""
    plant = baseline.Factory(request)
    theirs, ours = (baseline.price(plant, lots) for lots in (baseline.levelled(plant), plant.lots_of(result)))
    return (sum(ours.values()) - theirs["production"]) / (sum(theirs.values()) - theirs["production"])
