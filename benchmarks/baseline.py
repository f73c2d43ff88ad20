"""A plain plan to beat for a request from `factories.factory`, and the price of any plan for one.

`levelled` explodes the demand level by level, as an ERP's MRP run does. It sizes each item's lots by Wagner and
Whitin's recursion, weighing the overtime that a lot would add to the other items' lots, and then delays whatever
lacks components.
"""

import math
from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from benchmarks.factories import Row, components

Series = NDArray[np.float64]
Lots = dict[str, Series]

_NOISE = 1e-9
# A solver may leave this much of a lot that it did not start.
_SMALLEST_LOT = 1e-6


class Factory:
    """The tables of a request, by id. Products come parents first, and each has at most one routing."""

    def __init__(self, request: dict[str, Any]) -> None:
        data = request["data"]
        self.periods: int = data["periods"]
        self.products: dict[str, Row] = {row["product"]: row for row in data["products"]}
        self.routings: dict[str, Row] = {row["product"]: row for row in data["routings"]}
        self.resources: dict[str, Row] = {row["resource"]: row for row in data["resources"]}
        self.components = components(data["bill_of_materials"])
        self.demand = self.by_product(data["demand"])

    def zeros(self) -> dict[str, Series]:
        return defaultdict(lambda: np.zeros(self.periods))

    def by_product(self, rows: list[Row]) -> dict[str, Series]:
        series = self.zeros()
        for row in rows:
            series[row["product"]][row["period"] - 1] += row["quantity"]
        return series

    def lots_of(self, result: dict[str, Any]) -> Lots:
        return self.by_product(result["plan"]["production"])


def levelled(plant: Factory, passes: int = 2) -> Lots:
    """What each product starts in each period. A later pass sees the load of the items that an earlier one had not."""
    centres = _WorkCentres(plant)
    wanted: Lots = {}
    for _ in range(passes):
        dependent = plant.zeros()
        for product, row in plant.products.items():
            needs = _net_needs(row, dependent[product] + plant.demand[product])
            centres.release(product)
            wanted[product] = _keep_lot_rules(row, _cheapest_lots(row, needs, centres), plant.periods)
            centres.book(product, wanted[product])
            for part, quantity in plant.components[product]:
                dependent[part] += quantity * wanted[product]
    return _delay_for_components(plant, wanted)


def price(plant: Factory, lots: Lots) -> dict[str, float]:
    """The parts of a plan's cost. Raises ValueError if the plan breaks a rule."""
    cost = dict.fromkeys(("production", "setup", "holding", "backlog"), 0.0)
    dependent, centres = plant.zeros(), _WorkCentres(plant)
    for product, row in plant.products.items():
        started = lots[product]
        arriving = np.concatenate([np.zeros(row["lead_time"]), started])[: plant.periods]
        net_stock = row["opening_stock"] + np.cumsum(arriving - dependent[product] - plant.demand[product])
        sizes = started[started > _SMALLEST_LOT]
        _check_stock(row, net_stock, tolerance=1e-5 * max(10, started.sum()))
        _check_lot_rules(row, sizes)
        cost["production"] += row["unit_cost"] * started.sum()
        cost["setup"] += row.get("setup_cost", 0) * len(sizes)
        cost["holding"] += row["holding_cost"] * np.maximum(net_stock, 0).sum()
        cost["backlog"] += row.get("backlog_cost", 0) * np.maximum(-net_stock, 0).sum()
        centres.book(product, started)
        for part, quantity in plant.components[product]:
            dependent[part] += quantity * started
    return cost | {"overtime": centres.overtime_cost()}


class _WorkCentres:
    """The hours that the lots booked so far take on each resource."""

    def __init__(self, plant: Factory) -> None:
        self.routings, self.resources = plant.routings, plant.resources
        self.load, self.booked = plant.zeros(), plant.zeros()

    def hours(self, product: str, quantities: Series) -> Series:
        routing = self.routings[product]
        return routing["unit_time"] * quantities + routing.get("setup_time", 0) * (quantities > _SMALLEST_LOT)

    def book(self, product: str, lots: Series) -> None:
        if product in self.routings:
            self.booked[product] = self.hours(product, lots)
            self.load[self.routings[product]["resource"]] += self.booked[product]

    def release(self, product: str) -> None:
        if product in self.booked:
            self.load[self.routings[product]["resource"]] -= self.booked.pop(product)

    def added_overtime_cost(self, product: str, quantities: Series) -> Series:
        """What each of the quantities would add. Row k holds those that would start in period k."""
        if product not in self.routings:
            return np.zeros_like(quantities)
        centre = self.resources[self.routings[product]["resource"]]
        excess = self.load[centre["resource"]][: len(quantities), None] - centre["capacity"]
        added = np.maximum(0, excess + self.hours(product, quantities)) - np.maximum(0, excess)
        return centre["overtime_cost"] * added

    def overtime_cost(self) -> float:
        return sum(
            float(row["overtime_cost"] * np.maximum(0, self.load[centre] - row["capacity"]).sum())
            for centre, row in self.resources.items()
        )


def _net_needs(row: Row, gross: Series) -> Series:
    """What must start by each period. Whatever is needed within the lead time falls on the first."""
    uncovered = np.maximum(0, np.cumsum(gross) - row["opening_stock"])
    return np.diff(uncovered[row["lead_time"] :], prepend=0)


def _cheapest_lots(row: Row, needs: Series, centres: _WorkCentres) -> Series:
    """Merge the needs into lots. Entry [k, l] of each table is for a lot in period k that covers k to l."""
    periods = np.arange(len(needs))
    quantity = _range_sums(needs)
    holding = row["holding_cost"] * (_range_sums(needs * periods) - periods[:, None] * quantity)
    overtime = centres.added_overtime_cost(row["product"], quantity)
    cost = np.where(quantity > 0, row.get("setup_cost", 0) + holding + overtime, 0)
    lots = np.zeros(len(needs))
    for first, last in _cheapest_ranges(cost):
        lots[first] = quantity[first, last]
    return lots


def _range_sums(series: Series) -> Series:
    running = np.concatenate([[0], np.cumsum(series)])
    return running[None, 1:] - running[:-1, None]


def _cheapest_ranges(cost: Series) -> list[tuple[int, int]]:
    """Wagner and Whitin's recursion: cut the periods into ranges at least cost. In a tie, the lot starts later."""
    least, first_of = np.zeros(len(cost) + 1), []
    for last in range(len(cost)):
        options = least[: last + 1] + cost[: last + 1, last]
        first_of.append(last - int(options[::-1].argmin()))
        least[last + 1] = options[first_of[last]]
    ranges, last = [], len(cost) - 1
    while last >= 0:
        ranges.append((first_of[last], last))
        last = first_of[last] - 1
    return ranges


def _keep_lot_rules(row: Row, needs: Series, periods: int) -> Series:
    """Raise lots to the minimum and the multiple, carrying the excess forward."""
    lots, spare, step = np.zeros(periods), 0.0, row.get("lot_multiple", 1)
    for period, need in enumerate(needs):
        if need - spare > _NOISE:
            lots[period] = step * math.ceil(max(need - spare, row.get("min_lot", 0)) / step - _NOISE)
        spare += lots[period] - need
    return lots


def _delay_for_components(plant: Factory, wanted: Lots) -> Lots:
    """Start as much of each lot as its components allow, and the rest as soon as they arrive."""
    stock = {product: row["opening_stock"] for product, row in plant.products.items()}
    waiting = dict.fromkeys(plant.products, 0.0)
    lots = {product: np.zeros(plant.periods) for product in plant.products}
    for period in range(plant.periods):
        for product, row in reversed(plant.products.items()):
            lead_time, parts = row["lead_time"], plant.components[product]
            waiting[product] += wanted[product][period]
            if waiting[product] > _NOISE and period + lead_time < plant.periods:
                lot = min([waiting[product], *(stock[part] // quantity for part, quantity in parts)])
                lots[product][period] = lot
                waiting[product] -= lot
                for part, quantity in parts:
                    stock[part] -= quantity * lot
            if period >= lead_time:
                stock[product] += lots[product][period - lead_time]
    return lots


def _check_stock(row: Row, net_stock: Series, tolerance: float) -> None:
    if "backlog_cost" not in row and net_stock.min() <= -tolerance:
        raise ValueError(f"{row['product']} runs out.")
    if net_stock[-1] <= -tolerance:
        raise ValueError(f"{row['product']} is still owed at the end.")


def _check_lot_rules(row: Row, sizes: Series) -> None:
    if (sizes <= row.get("min_lot", 0) - 1e-4).any():
        raise ValueError(f"A lot of {row['product']} is below its minimum.")
    multiples = sizes / row.get("lot_multiple", math.inf)
    if not np.allclose(multiples, multiples.round(), atol=1e-4):
        raise ValueError(f"A lot of {row['product']} is not a whole multiple.")
