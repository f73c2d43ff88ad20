"""How many orders of a 1,000-item plan differ after one change: by net change, and by a fresh search."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import loopplan
from benchmarks.factories import factory, is_finished
from benchmarks.measure import Figure
from benchmarks.remanufacturer import remanufacturer
from loopplan.desk.binder import Binder
from loopplan.desk.differences import order_differences
from loopplan.desk.replanning import changed, earlier_plan
from loopplan.planning import solve_resumably

_PERIOD = 20


def run(instances: Path | None) -> Iterator[Figure]:
    for generate in (factory, remanufacturer):
        request = generate(1000) | {"solver": {"time_limit": 20}}
        result = loopplan.solve(request)
        yield Figure(f"{generate.__name__}: planned orders", len(result["orders"]))
        for name, changes in _changes(request["data"], result).items():
            new, earlier = (
                changed(request, changes, loopplan.Limits()),
                earlier_plan(Binder.of(request, result), changes),
            )
            near, fresh = solve_resumably(new, earlier=earlier), loopplan.solve(new)
            subject = f"{generate.__name__}, {name}"
            for way, plan in (("net change", near), ("afresh", fresh)):
                yield Figure(
                    f"{subject}: orders that differ, {way}", len(order_differences(result["orders"], plan["orders"]))
                )
            excess = 100 * (near["objectives"]["cost"] / fresh["objectives"]["cost"] - 1)
            yield Figure(f"{subject}: cost of net change above afresh", excess, "%")
            yield Figure(
                f"{subject}: time of net change / afresh", near["solver"]["seconds"] / fresh["solver"]["seconds"], "x"
            )


def _changes(data: dict[str, Any], result: dict[str, Any]) -> dict[str, Any]:
    lot = next(row for row in result["plan"]["production"] if is_finished(row["product"]) and row["period"] == _PERIOD)
    order = {"item": lot["product"], "period": _PERIOD, "quantity": lot["quantity"], "exact": True}
    line = next(row for row in data["demand"] if row["period"] == _PERIOD)
    loads = (row for row in result["plan"]["resource_load"] if row["period"] == _PERIOD)
    busiest = max(loads, key=lambda row: row["run_time"])
    return {
        "a lot two weeks earlier": {"orders": [order | {"to_period": _PERIOD - 2}]},
        "a line cancelled": {
            "demand": [{"item": line["product"], "order": line.get("order"), "period": _PERIOD, "quantity": 0}]
        },
        "half a week lost": {
            "capacities": [{"resource": busiest["resource"], "period": _PERIOD, "capacity": busiest["capacity"] / 2}]
        },
    }
