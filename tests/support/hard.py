"""A request that finds a plan at once but cannot be proved, so that it runs until it is stopped."""

from benchmarks.generated import large_order


def hard_request(seconds):
    return large_order(components=100) | {"method": {"name": "crisp"}, "solver": {"time_limit": seconds, "gap": 0}}
