"""`closed_loop_mrp` against published and proven answers, and against its paper's big-M formulation."""

import csv
import json
import math
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import loopplan
from benchmarks import paper_mrp, tempelmeier
from benchmarks.measure import Figure, case

# The rival is stopped after this many times our own time, so the ratio is then a lower bound.
_PATIENCE = 10


def run(instances: Path | None) -> Iterator[Figure]:
    if instances:
        proven = [(each.request, each.value) for each in tempelmeier.instances(instances) if each.is_proven]
        yield _matched("Tempelmeier: proven optima", [_reaches(*each) for each in proven])
        yield _matched("Wagner-Whitin: optima", [_reaches(*each) for each in _wagner_whitin(instances)])
        yield _matched("OCA mrp_multi_level: planned receipts", _oca_receipts(instances))
    yield from against_the_paper("jeweller_4_weeks", case("closed_loop_mrp", "jeweller_4_weeks"))


def against_the_paper(name: str, request: dict[str, Any]) -> Iterator[Figure]:
    """Both run on the same CBC to the same gap. Our time includes validation, the causes of shortages and the audit."""
    loopplan.solve(case("closed_loop_mrp", "tiny"))  # loads the solver
    started = time.perf_counter()
    result = loopplan.solve(request)
    ours = time.perf_counter() - started
    rival = paper_mrp.solve(request["data"], _PATIENCE * ours)
    theirs = time.perf_counter() - started - ours
    yield Figure(f"{name}: time to a proved optimum", ours, "s")
    yield Figure(f"{name}: gap", 100 * result["solver"]["gap"], "%", at_most=0.01)
    yield Figure(f"{name}: the paper's big-M, {'proved' if rival.is_proved else 'stopped unproved'}", theirs, "s")
    excess = 100 * (rival.cost / result["objectives"]["cost"] - 1)
    yield Figure(f"{name}: its cost above ours", excess, "%", at_least=-0.01, at_most=0.01 if rival.is_proved else None)
    yield Figure(f"{name}: speed-up{'' if rival.is_proved else ', at least'}", theirs / ours, "times", at_least=5)


def _matched(subject: str, verdicts: list[bool]) -> Figure:
    return Figure(f"{subject} matched, of {len(verdicts)}", sum(verdicts), at_least=max(1, len(verdicts)))


def _reaches(request: dict[str, Any], optimum: float) -> bool:
    result = loopplan.solve(request | {"solver": {"gap": 1e-7}})
    return result["status"] == "optimal" and math.isclose(result["objectives"]["cost"], optimum, rel_tol=1e-6)


def _values(folder: Path) -> list[dict[str, str]]:
    return list(csv.DictReader((folder / "values.csv").read_text().splitlines()))


def _wagner_whitin(instances: Path) -> Iterator[tuple[dict[str, Any], float]]:
    """Costs that change by period are overtime, at 1 a unit, on a resource that is limited in that period alone."""
    for row in _values(instances / "wagner-whitin"):
        given = json.loads((instances / "wagner-whitin" / row["instance"]).read_text())
        (holding_cost,) = set(given["holding_cost"])
        periods = range(1, len(given["demand"]) + 1)
        data = {
            "periods": len(periods),
            "products": [{"product": "item", "holding_cost": holding_cost}],
            "resources": [{"resource": f"price {t}", "overtime_cost": 1} for t in periods],
            "capacities": [{"resource": f"price {t}", "period": t, "capacity": 0} for t in periods],
            "routings": [
                {"product": "item", "resource": f"price {t}", "setup_time": setup_cost, "unit_time": unit_cost}
                for t, setup_cost, unit_cost in zip(periods, given["setup_cost"], given["unit_cost"], strict=True)
            ],
            "demand": [{"product": "item", "period": t, "quantity": given["demand"][t - 1]} for t in periods],
        }
        yield {"model": "closed_loop_mrp", "data": data}, float(row["value"])


def _oca_receipts(instances: Path) -> list[bool]:
    """A plain explosion with no costs at all. Its day 0 is our period 1."""
    given = json.loads((instances / "mrp-oca" / "demo.json").read_text())

    def lines(table: str) -> list[dict[str, Any]]:
        return [{"product": row["item"], "period": row["day"] + 1, "quantity": row["quantity"]} for row in given[table]]

    data = {
        "periods": len(given["days"]),
        "products": [
            {"product": item, "lead_time": lead_time, "opening_stock": given["on_hand"].get(item, 0)}
            for item, lead_time in given["lead_time"].items()
        ],
        "bill_of_materials": [
            {"product": row["parent"], "component": row["component"], "quantity": row["quantity"]}
            for row in given["bom"]
        ],
        "demand": lines("demand"),
        "receipts": lines("scheduled_receipts"),
    }
    lots = loopplan.solve({"model": "closed_loop_mrp", "data": data})["plan"]["production"]
    ours = {(lot["product"], lot["due_period"] - 1): lot["quantity"] for lot in lots}
    theirs = {(row["item"], int(row["day"])): float(row["planned_receipt"]) for row in _values(instances / "mrp-oca")}
    return [ours.get(key) == theirs.get(key) for key in ours | theirs]
