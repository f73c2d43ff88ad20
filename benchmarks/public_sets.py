"""The public instance sets as ordinary requests. The files are their authors' and are not part of this project."""

import csv
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple


class Instance(NamedTuple):
    name: str
    request: dict[str, Any]
    optimum: float


def _optima(folder: Path) -> Iterator[tuple[Path, float]]:
    with (folder / "values.csv").open(newline="") as values:
        yield from ((folder / row["instance"], float(row["value"])) for row in csv.DictReader(values))


def _by_period(quantities: list[float], **keys: str) -> list[dict[str, Any]]:
    return [keys | {"period": period, "quantity": amount} for period, amount in enumerate(quantities, 1) if amount]


def sifaleras(instances: Path) -> Iterator[Instance]:
    """Lot sizing with remanufacturing and separate setups (Sifaleras, Konstantaras and Mladenović 2015)."""
    for path, optimum in _optima(instances / "elsr-sifaleras"):
        count, repair_setup, production_setup, returns_holding, holding, *series = map(float, path.read_text().split())
        periods = int(count)
        data = {
            "periods": periods,
            "repair_threshold": 1,
            "activities": [
                {"activity": "procurement"},
                {"activity": "production", "setup_cost": production_setup},
                {"activity": "repair", "setup_cost": repair_setup},
            ],
            "stocks": [
                {"stock": "repairable", "holding_cost": returns_holding},
                {"stock": "finished", "holding_cost": holding},
            ],
            "demand": _by_period(series[:periods]),
            "returns": _by_period(series[periods : 2 * periods]),
        }
        yield Instance(path.stem, {"model": "reverse_logistics", "data": data}, optimum)


def trigeiro(instances: Path) -> Iterator[Instance]:
    """Capacitated lot sizing with setup times (Trigeiro, Thomas and McClain 1989)."""
    for path, optimum in _optima(instances / "clsp-trigeiro"):
        numbers = map(float, path.read_text(errors="replace").split())
        items, periods, _, capacity = (next(numbers) for _ in range(4))
        names = [f"item {number + 1}" for number in range(int(items))]
        facts = {name: [next(numbers) for _ in range(4)] for name in names}
        demand: dict[str, list[float]] = {name: [] for name in names}
        for first in range(0, len(names), 15):  # the file gives demand in blocks of 15 items
            for name in names[first : first + 15] * int(periods):
                demand[name].append(next(numbers))
        data = {
            "periods": int(periods),
            "products": [{"product": name, "holding_cost": f[1], "setup_cost": f[3]} for name, f in facts.items()],
            "resources": [{"resource": "machine", "capacity": capacity}],
            "routings": [
                {"product": name, "resource": "machine", "unit_time": f[0], "setup_time": f[2]}
                for name, f in facts.items()
            ],
            "demand": [row for name in names for row in _by_period(demand[name], product=name)],
        }
        yield Instance(path.stem, {"model": "closed_loop_mrp", "data": data}, optimum)
