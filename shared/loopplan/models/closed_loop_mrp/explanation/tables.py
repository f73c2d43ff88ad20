"""A plan's quantities as tables. Rows follow the request's order of their subjects, and then the period."""

from typing import Any

import numpy as np

from loopplan.models.closed_loop_mrp.data.schema import Data
from loopplan.models.closed_loop_mrp.explanation.causes import Causes
from loopplan.models.closed_loop_mrp.network.arrays import Grid, Indices, Mask, summed
from loopplan.models.closed_loop_mrp.network.course import Course
from loopplan.models.closed_loop_mrp.network.network import PRODUCT, RETURNS, Ids
from loopplan.solving.columns import Columns, objects


def by_period(subject: str, ids: Ids, **figures: Any) -> Columns:
    """A row for each subject and period, from a grid for each column."""
    periods = next(iter(figures.values())).shape[1]
    labels = {subject: np.repeat(ids, periods), "period": np.tile(np.arange(1, periods + 1), len(ids))}
    return Columns(labels | {name: grid[: len(ids)].ravel() for name, grid in figures.items()})


def started(course: Course, among: Mask, subjects: Indices) -> tuple[Indices, Indices]:
    """The process and the period of each start, by the processes' subjects, then the period, then the process."""
    process, period = np.nonzero(course.starts * among[:, None])
    order = np.lexsort((process, period, subjects[process]))
    return process[order], period[order]


class Tables:
    def __init__(self, data: Data, course: Course) -> None:
        self.data, self.course, self.network = data, course, course.network
        items, processes = self.network.items, self.network.processes
        self.products = items.id[: len(data.products)]
        number = {product: index for index, product in enumerate(data.product)}
        # For products and their returns, the product's row; and the same for the processes on them.
        self.product_of_item = np.array(
            [number[id_] if kind <= RETURNS else -1 for id_, kind in zip(items.id, items.kind, strict=True)]
        )
        self.product_of = self.product_of_item[processes.item]
        self.is_made = processes.is_lot & (items.kind[processes.item] == PRODUCT)
        has_options = np.array([bool(data.options_of.get(product)) for product in data.product])
        self.is_option = ~processes.is_lot & has_options[self.product_of]
        self.is_standard = ~processes.is_lot & ~self.is_option

    def _starts(self, among: Mask) -> tuple[Indices, dict[str, Any]]:
        processes = self.network.processes
        process, period = started(self.course, among, self.product_of)
        return process, {
            "product": self.products[self.product_of[process]],
            "route": processes.route[process],
            "period": period + 1,
            "due_period": period + 1 + processes.lead_time[process],
            "quantity": self.course.starts[process, period],
        }

    def production(self) -> Columns:
        process, columns = self._starts(self.is_made)
        return Columns(columns | {"lots": self.course.lots[process, columns["period"] - 1]})

    def remanufacturing(self) -> Columns:
        _, columns = self._starts(self.is_standard & (self.network.processes.action == "remanufacture"))
        del columns["due_period"]
        return Columns(columns)

    def recovery(self) -> Columns:
        process, columns = self._starts(self.is_option)
        grade = {option.option: option.grade for option in self.data.recovery_options}
        option, product = columns.pop("route"), columns.pop("product")
        about = {"grade": objects(map(grade.get, option)), "action": self.network.processes.action[process]}
        return Columns({"option": option, "product": product} | about | columns)

    def shortages(self, causes: Causes) -> Columns:
        return by_period(
            "product", self.products, quantity=causes.owed, cause=causes.cause, limited_by=causes.limited_by
        )

    def weighted_backlog(self) -> Columns:
        queues = self.network.queues
        queue, period = np.nonzero(self.course.backlog * (queues.weight != 1)[:, None])
        labels = {
            "product": self.products[queues.item[queue]],
            "weight": objects(queues.weight[queue].tolist()),
            "period": period + 1,
        }
        return Columns(labels | {"quantity": self.course.backlog[queue, period]})

    def _by_product(self, among: Mask) -> Grid:
        return summed(self.course.starts[among], self.product_of[among], len(self.products))

    def product_stock(self) -> Columns:
        course = self.course
        return by_period(
            "product",
            self.products,
            delivered=np.maximum(0, course.by_item(course.served)),
            stock=course.stock,
            backlog=course.by_item(course.backlog),
            demand=course.by_item(self.network.queues.demand),
            dependent=course.taken,
            receipts=self.network.items.receipts,
            arriving=course.arriving,
            recovered=course.given,
            started=self._by_product(self.is_made),
        )

    def returns(self) -> Columns:
        action, is_returns = self.network.processes.action, self.network.items.kind == RETURNS
        return by_period(
            "product",
            self.products,
            remanufactured=self._by_product((action == "remanufacture") | (action == "repair")),
            disassembled=self._by_product(action == "disassemble"),
            stock=summed(self.course.stock[is_returns], self.product_of_item[is_returns], len(self.products)),
            disposed=self._by_product(action == "dispose"),
        )

    def material_ledger(self) -> Columns:
        data, course, accounts = self.data, self.course, self.network.accounts
        used, wasted, scrap, receipts = np.zeros((4, *course.ordered.shape))
        account = {material: index for index, material in enumerate(data.material)}
        for process in np.flatnonzero(self.is_made) if data.materials else ():
            route = data.routes_of[self.products[self.product_of[process]]][self.network.processes.route[process]]
            for use in route.materials:
                for grid, each in ((used, use.quantity), (wasted, use.waste), (scrap, use.scrap)):
                    grid[account[use.material]] += each * course.starts[process]
        for material, series in data.material_receipts_of.items():
            receipts[account[material]] = series
        opening_scrap = np.array([row.opening_scrap for row in data.materials])
        return by_period(
            "material",
            self.network.items.id[accounts.item],
            ordered=course.ordered,
            handed_in=course.handed_in,
            purchased=course.purchased,
            balance=course.balance,
            used=used,
            wasted=wasted,
            recycled=course.recycled,
            recovered=accounts.recovered_share[:, None] * course.recycled,
            waste_stock=course.waste_stock,
            scrap=scrap,
            scrap_retired=course.retired,
            scrap_in_use=np.maximum(0, opening_scrap[:, None] + (scrap - course.retired).cumsum(axis=1)),
            stock=course.stock[accounts.item],
            receipts=receipts,
            arriving=course.arriving[accounts.item],
        )

    def resource_load(self) -> Columns:
        course, resources = self.course, self.network.resources
        return by_period(
            "resource",
            resources.id,
            run_time=course.run_time,
            setup_time=course.setup_time,
            overtime=course.overtime,
            idle=course.idle,
            capacity=np.where(np.isinf(resources.capacity), np.nan, resources.capacity),
        )
