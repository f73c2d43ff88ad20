"""How a `recovery_planning` plan plays out: work goes as far as stock and hours allow, and customers wait.

The model keeps no finished stock. Here, components that are ready and not yet wanted wait for later demand.
"""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from loopplan.core.futures import Draws, Futures
from loopplan.core.stress import Played
from loopplan.figures import NOTHING
from loopplan.fuzzy.numbers import likely
from loopplan.models.recovery_planning.schema import Batch, Data, Grade, Product
from loopplan.solving.ledger import Ledger, is_free
from loopplan.solving.plan import Plan, Row

_IDLE: Row = dict.fromkeys(("received", "rejected", "recovered", "disposed", "salvaged", "purchased"), 0)
_IDLE |= {"disassembled": 0, "remanufactured": 0}


def play(data: Data, plan: Plan, futures: Futures) -> Played:
    shop = _Shop(data, plan, futures)
    place = {row.component: index for index, row in enumerate(data.components)}
    lines = (((place[row.component], row.period - 1), row.quantity) for row in data.demand)
    demand = futures.added_up((len(place), data.periods), lines)
    if data.whole_units:
        demand = np.ceil(demand - 1e-9)
    supply = np.stack([shop.deliver(period) for period in data.horizon], axis=1)
    ahead = (supply - demand).cumsum(axis=1)
    owed, early = np.maximum(0, -ahead), np.maximum(0, ahead)
    for index, row in enumerate(data.components):
        shop.book("backlog", row.backlog_cost, owed[index].sum(axis=0))
        dearest = max((grade.holding_cost for grade in data.grades_of[row.component]), key=likely, default=0)
        shop.book("holding", dearest, early[index].sum(axis=0))
    unpriced = [is_free(row.backlog_cost) for row in data.components]
    return Played(shop.ledger, list(place), demand, owed, unpriced, must_catch_up=True)


class _Shop:
    def __init__(self, data: Data, plan: Plan, futures: Futures) -> None:
        self.data, self.futures, self.ledger = data, futures, Ledger()
        self.book = functools.partial(self.ledger.book, "cost")
        self.products = {(r["period"], r["product"], r["quality"]): r for r in plan.tables["products"]}
        self.grades = {(r["period"], r["component"], r["quality"]): r for r in plan.tables["components"]}
        self.deliveries = {(r["period"], r["component"]): r for r in plan.tables["deliveries"]}
        rows: list[Product | Grade] = [*data.products, *data.component_qualities]
        self.stock: dict[Product | Grade, Any] = {row: row.opening_stock + np.zeros(futures.count) for row in rows}
        self.waiting: dict[Product | Grade, Any] = dict.fromkeys(rows, 0.0)
        for batch in plan.tables["batches"]:
            for offer in data.batches[Batch(batch["period"], batch["supplier"])]:
                self.book("acquisition", offer.unit_cost, offer.quantity)

    def deliver(self, period: int) -> Draws:
        """What is remanufactured or bought of each component."""
        data, made = self.data, self._remanufacture(period, self._disassemble(period))
        supply = np.zeros((len(data.components), self.futures.count))
        for index, row in enumerate(data.components):
            purchased = self.deliveries.get((period, row.component), _IDLE)["purchased"]
            if (price := data.purchase_cost_in(period, row)) is not None:
                self.book("purchase", price, purchased)
            supply[index] = purchased + sum(made[grade] for grade in data.grades_of[row.component])
        return supply

    def _disassemble(self, period: int) -> dict[Any, Any]:
        data = self.data
        planned = {row: self.products.get((period, row.product, row.quality), _IDLE) for row in data.products}
        for row, step in planned.items():
            reusable = self.futures.of(row.reusable_share) * step["received"]
            price, rejected = data.salvage_price_in(period, row), step["received"] - reusable
            self.stock[row] = self.stock[row] + (1 - row.damaged_share) * reusable
            self.book("disposal", row.disposal_cost, row.damaged_share * reusable + rejected * (price is None))
            self.book("salvage_revenue", 0 if price is None else price, -rejected)
        lots = [(row, step["disassembled"], row.disassembly_time) for row, step in planned.items()]
        started = self._start(lots, data.limit_in(period, "disassembly_hours"))
        for row, step in planned.items():
            price, salvaged = data.salvage_price_in(period, row), self._take(row, step["salvaged"])
            self.book("disassembly", row.disassembly_cost, started[row])
            self.book("salvage_revenue", 0 if price is None else price, -salvaged)
            self.book("salvage_handling", row.salvage_cost, salvaged)
            self._close(row, step["disposed"] - row.damaged_share * (step["received"] - step["rejected"]))
        return started

    def _remanufacture(self, period: int, disassembled: dict[Any, Any]) -> dict[Any, Any]:
        data = self.data
        planned = {r: self.grades.get((period, r.component, r.quality), _IDLE) for r in data.component_qualities}
        for row, step in planned.items():
            recovered = sum(each.quantity * disassembled[data.product_of(each)] for each in data.sources_of[row])
            self.stock[row] = self.stock[row] + (1 - row.damaged_share) * recovered + step["received"]
            self.book("disposal", row.disposal_cost, row.damaged_share * recovered)
        lots = [(row, step["remanufactured"], row.remanufacturing_time) for row, step in planned.items()]
        started = self._start(lots, data.limit_in(period, "remanufacturing_hours"))
        for row, step in planned.items():
            self.book("remanufacturing", row.remanufacturing_cost, started[row])
            self._close(row, step["disposed"] - row.damaged_share * step["recovered"])
        return started

    def _start(self, lots: Sequence[tuple[Product | Grade, float, float]], hours: float) -> dict[Any, Any]:
        """Each lot is a row, its planned units and the time for one. Where hours lack, all give way alike."""
        wanted = {row: self.waiting[row] + units for row, units, _ in lots}
        possible = {row: np.minimum(wanted[row], self.stock[row]) for row in wanted}
        needed = sum(self.futures.of(time) * possible[row] for row, _, time in lots)
        share = np.minimum(1, (self.futures.of(hours) + NOTHING) / np.maximum(needed, NOTHING))
        started = {row: self._take(row, share * possible[row]) for row in wanted}
        self.waiting |= {row: wanted[row] - started[row] for row in wanted}
        return started

    def _take(self, row: Product | Grade, wanted: Any) -> Any:
        taken = np.clip(wanted, 0, self.stock[row])
        self.stock[row] = self.stock[row] - taken
        return taken

    def _close(self, row: Product | Grade, discarded: float) -> None:
        """Dispose of the sound units that the plan gives up, and hold the rest."""
        self.book("disposal", row.disposal_cost, self._take(row, discarded))
        self.book("holding", row.holding_cost, self.stock[row])
