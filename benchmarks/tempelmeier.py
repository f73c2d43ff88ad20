"""Multi-level capacitated lot sizing (Tempelmeier and Derstroff 1996) as ordinary requests."""

import csv
import itertools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

_NUMBER = re.compile(r"\d*\.?\d+")


class Instance(NamedTuple):
    name: str
    request: dict[str, Any]
    value: float
    is_proven: bool


def instances(folder: Path) -> Iterator[Instance]:
    """`folder` is that of all the public sets, or this set's own."""
    folder = own if (own := folder / "mlclsp-tempelmeier").is_dir() else folder
    with (folder / "values.csv").open(newline="") as values:
        for row in csv.DictReader(values):
            path = folder / row["instance"]
            yield Instance(path.stem, _request(path), float(row["value"]), row["status"] == "optimal")


def _lines(path: Path) -> list[list[float]]:
    lines = ([float(number) for number in _NUMBER.findall(line)] for line in path.read_text().splitlines())
    return [line for line in lines if line]


def _request(path: Path) -> dict[str, Any]:
    """The characters of an instance's name point to the files with its structure and its demand."""
    name = path.stem
    _, sizes, *blocks = _lines(path)
    periods, products, resources = map(int, sizes)
    numbers = itertools.chain.from_iterable(blocks)
    setup_costs = [sum(itertools.islice(numbers, resources)) for _ in range(products)]
    holding_costs = list(itertools.islice(numbers, products))
    structure = _lines(path.with_name(f"{name[:2]}______.DAT"))
    items, arcs = structure[1 : products + 1], [line for line in structure[products + 1 :] if len(line) == 4]
    demand = _lines(path.with_name(f"{name[0]}_{name[2:5]}___.DT{name[7]}"))[-periods:]
    has_setup_times = name[2] != "0"
    data = {
        "periods": periods,
        "products": [
            {"product": f"item {number}", "setup_cost": setup_cost, "holding_cost": holding_cost}
            for number, (setup_cost, holding_cost) in enumerate(zip(setup_costs, holding_costs, strict=True), 1)
        ],
        "bill_of_materials": [
            {"product": f"item {parent:g}", "component": f"item {component:g}", "quantity": quantity}
            for parent, component, quantity, _ in arcs
        ],
        "resources": [{"resource": f"resource {number + 1}"} for number in range(resources)],
        "capacities": [
            {"resource": f"resource {number + 1}", "period": period + 1, "capacity": next(numbers)}
            for number in range(resources)
            for period in range(periods)
        ],
        "routings": [
            {
                "product": f"item {item:g}",
                "resource": f"resource {resource:g}",
                "unit_time": unit_time,
                "setup_time": setup_time * has_setup_times,
            }
            for item, setup_time, _, _, _, resource, _, unit_time, *_ in items
        ],
        "demand": [
            {"product": f"item {number}", "period": int(period), "quantity": quantity}
            for period, *quantities in demand
            for number, quantity in enumerate(quantities, 1)
        ],
    }
    return {"model": "closed_loop_mrp", "name": name, "data": data}
