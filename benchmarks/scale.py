"""The single-product models at ten times their papers' sizes, with the default 60 s, and one harder request."""

import math
from collections.abc import Iterator
from pathlib import Path

from benchmarks.generated import large_order, long_horizon
from benchmarks.measure import Figure, solve_alone
from benchmarks.recovery_requests import hybrid, recovery

LIMIT = 60


def run(instances: Path | None) -> Iterator[Figure]:
    requests = {
        "250 periods x 21 policies, crisp": long_horizon(250) | {"method": {"name": "crisp"}},
        "250 periods x 21 policies, soft_constraints": long_horizon(250),
        "144 batches, crisp": recovery(16, 9, 9),
        "30 components, fuzzy_goals": large_order(30),
        "500 periods, possibilistic": hybrid(500),
    }
    without_target = {
        "144 batches, possibilistic": recovery(16, 9, 9) | {"method": {"name": "possibilistic"}},
    }
    for name, request in (requests | without_target).items():
        result, megabytes = solve_alone(request | {"solver": {"time_limit": LIMIT}})
        gap = result["solver"]["gap"]
        percent, most = math.inf if gap is None else 100 * gap, None if name in without_target else 3
        yield Figure(f"{name}: gap ({result['status']})", percent, "%", at_most=most)
        yield Figure(f"{name}: time", result["solver"]["seconds"], "s", at_most=1.1 * LIMIT)
        yield Figure(f"{name}: peak memory", megabytes, "MB", at_most=1500)
