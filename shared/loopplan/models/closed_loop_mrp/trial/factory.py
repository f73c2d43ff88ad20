"""What is the same in every future: the network, and what a plan means to do in it."""

import dataclasses
from typing import NamedTuple

import numpy as np

from loopplan.figures import NOTHING
from loopplan.models.closed_loop_mrp.data.rows import Demand
from loopplan.models.closed_loop_mrp.data.schema import Data
from loopplan.models.closed_loop_mrp.network import subjects
from loopplan.models.closed_loop_mrp.network.arrays import Grid, Mask
from loopplan.models.closed_loop_mrp.network.flows import Arc
from loopplan.models.closed_loop_mrp.network.reading import Reading
from loopplan.models.closed_loop_mrp.trial.links import Wiring
from loopplan.schema.uncertainty import with_values
from loopplan.solving.columns import Columns
from loopplan.solving.plan import Plan


class Rows(NamedTuple):
    """Whatever a start takes or adds to has a row. An account has three: what is handed in, retired and gathered."""

    items: slice
    resources: slice
    handed_in: slice
    retired: slice
    gathered: slice


class Intentions(NamedTuple):
    starts: Grid  # by process
    held_back: Grid  # by queue: the stock that the plan keeps although these customers wait
    batches: Mask  # by account


class Factory:
    def __init__(self, data: Data) -> None:
        # At their highest, no arc or stock is left out for being 0. A forecast may come to outrun the orders.
        data = with_values(data, lambda number: number.points.highest)
        foreseen = dict.fromkeys(row.product for row in data.forecast)
        none_yet = (Demand(product=product, period=1, quantity=0) for product in foreseen)
        self.data = dataclasses.replace(data, demand=(*data.demand, *none_yet))
        reading = Reading.of(self.data)
        self.network, self.index, self.charges = reading.network, reading.rows, reading.charges
        sizes = [len(self.network.items), len(self.network.resources), *[len(self.network.accounts)] * 3]
        ends = np.cumsum(sizes).tolist()
        self.rows, self.row_count = Rows(*map(slice, [0, *ends], ends)), ends[-1]
        self.takes, self.gives = self._wire(reading.arcs)
        self.brings_back = Wiring(subjects.return_arcs(self.data, self.index))
        self._intentions: dict[int, Intentions] = {}

    def _wire(self, arcs: dict[str, list[Arc]]) -> tuple[Wiring, Wiring]:
        """What a start needs at once, and all else that it changes, then or later."""

        def onto(rows: slice, *flows: str) -> list[Arc]:
            return [arc._replace(target=rows.start + arc.target) for flow in flows for arc in arcs[flow]]

        rows, orders = self.rows, self.network.accounts.order.tolist()
        needs = [*onto(rows.items, "takes"), *onto(rows.resources, "runs")]
        setups = {(arc.source, arc.target): arc.quantity for arc in onto(rows.resources, "sets_up")}
        at_once = [arc for arc in needs if not arc.lag]
        at_once += (Arc(*ends, 0) for ends in setups.keys() - {(arc.source, arc.target) for arc in at_once})
        # An order takes credit, which what is handed in restores.
        at_once += (Arc(order, rows.handed_in.start + account, 1) for account, order in enumerate(orders))
        gives = [
            *onto(rows.items, "makes", "gives"),
            *onto(rows.handed_in, "retires", "salvages"),
            *onto(rows.retired, "retires"),
            *onto(rows.gathered, "gathers"),
            *(arc._replace(quantity=-arc.quantity) for arc in needs if arc.lag),
        ]
        return Wiring(at_once, setups), Wiring(gives)

    def intentions(self, plan: Plan) -> Intentions:
        if id(plan) not in self._intentions:
            batches = (
                self._grid(Columns.of(plan.tables["material_ledger"]), "recycled", self.index.account, "material")
                > NOTHING
            )
            self._intentions[id(plan)] = Intentions(self._starts(plan), self._held_back(plan), batches)
        return self._intentions[id(plan)]

    def _starts(self, plan: Plan) -> Grid:
        processes = self.network.processes
        keys = list(zip(processes.action, self.network.items.id[processes.item], processes.route, strict=True))
        # An order leaves out the route where its item can be bought in one way only.
        process = {(action, item, None): number for number, (action, item, _) in enumerate(keys)}
        process |= {key: number for number, key in enumerate(keys)}
        starts = np.zeros((len(processes), self.network.periods))
        for order in plan.orders:
            key = order["action"], order["item"], order.get("route")
            starts[process[key], order["release_period"] - 1] += order["quantity"]
        return starts

    def _held_back(self, plan: Plan) -> Grid:
        queues, product = self.network.queues, self.index.product
        table = Columns.of(plan.tables["product_stock"])
        stock, backlog = (self._grid(table, name, product, "product") for name in ("stock", "backlog"))
        waiting = np.zeros((len(queues), self.network.periods))
        for row in plan.tables["weighted_backlog"]:
            # A weight is shown to twelve digits.
            own = np.flatnonzero(queues.item == product[row["product"]])
            waiting[own[np.abs(queues.weight[own] - row["weight"]).argmin()], row["period"] - 1] = row["quantity"]
            backlog[product[row["product"]], row["period"] - 1] -= row["quantity"]
        waiting[queues.weight == 1] = backlog[queues.item[queues.weight == 1]]
        return stock[queues.item] * (waiting > NOTHING)

    def _grid(self, columns: Columns, figure: str, rows: dict[str, int], label: str) -> Grid:
        grid = np.zeros((len(rows), self.network.periods))
        grid[[rows[name] for name in columns[label]], columns["period"].astype(int) - 1] = columns.figures(figure)
        return grid
