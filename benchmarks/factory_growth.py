"""How a factory's whole solve grows with ten times the items, and what a second thread gains."""

import itertools
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

import loopplan
from benchmarks.factories import factory
from benchmarks.measure import Figure, solve_alone
from loopplan.models.closed_loop_mrp.search.improving import Improving

_SIZES = (200, 2000, 20_000)


def run(instances: Path | None) -> Iterator[Figure]:
    """A time limit would hide the growth, so each solve runs until it has proved a gap of 2.5%."""
    runs = {items: solve_alone(factory(items) | {"solver": {"gap": 0.025, "time_limit": 900}}) for items in _SIZES}
    seconds = {items: result["solver"]["seconds"] for items, (result, _) in runs.items()}
    for items in _SIZES:
        yield Figure(f"{items:,} items: time to a gap of 2.5%", seconds[items], "s")
        yield Figure(f"{items:,} items: peak memory", runs[items][1], "MB")
    for small, large in itertools.pairwise(_SIZES):
        yield Figure(f"{small:,} to {large:,} items: time", seconds[large] / seconds[small], "times", at_most=12)
        yield Figure(f"{small:,} to {large:,} items: memory", runs[large][1] / runs[small][1], "times", at_most=12)
    yield Figure("1,000 items: work in parts on two threads, against one", _work(2) / _work(1), "times", at_least=1.3)


def _work(threads: int) -> float:
    """The process-periods that are planned anew in 30 s. A second thread may solve more parts or larger ones."""
    with mock.patch.object(Improving, "_solve", autospec=True, side_effect=Improving._solve) as solve:
        loopplan.solve(factory(1000) | {"solver": {"time_limit": 30, "threads": threads}})
    return sum(len(pick.processes) * (pick.end - pick.first) for (_, _, pick, _), _ in solve.call_args_list)
