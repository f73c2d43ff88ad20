"""Requests that cannot be proved, so that they run until they are stopped."""

from benchmarks.factories import factory
from benchmarks.generated import large_order


def hard_request(seconds):
    """One large MILP, which keeps the solver's own process busy."""
    return large_order(components=100) | {"method": {"name": "crisp"}, "solver": {"time_limit": seconds, "gap": 0}}


def endless_request(seconds=200):
    """It has a plan at once, and goes on finding better ones."""
    return factory(items=40, periods=26) | {"solver": {"time_limit": seconds, "gap": 0}}
