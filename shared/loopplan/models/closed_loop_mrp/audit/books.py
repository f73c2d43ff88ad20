"""The plan's tables as grids, with a row for each subject and a column for each period, and checks on whole grids."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from loopplan.core.audit import TOLERANCE, Audit
from loopplan.models.closed_loop_mrp.data.schema import Data, Series
from loopplan.solving.columns import Columns

Grid = NDArray[Any]
_MOST_REPORTED = 3


class Sheet:
    """Some subjects of one kind. Their `keys` are the columns that name one in a table."""

    def __init__(self, audit: Audit, periods: int, keys: Sequence[str], subjects: Iterable[Any]) -> None:
        self.audit, self.periods, self.keys, self.subjects = audit, periods, keys, list(subjects)
        self.row = {subject: row for row, subject in enumerate(self.subjects)}

    def zeros(self) -> Grid:
        return np.zeros((len(self.subjects), self.periods))

    def given(self, series: dict[Any, Series]) -> Grid:
        grid = self.zeros()
        for subject in series.keys() & self.row.keys():
            grid[self.row[subject]] = series[subject]
        return grid

    def cells(self, table: Columns, period: str = "period") -> tuple[Grid, Grid]:
        """Where each of a table's rows belongs. One that belongs nowhere is a breach."""
        keys = (
            table[self.keys[0]].tolist()
            if len(self.keys) == 1
            else zip(*(table[key] for key in self.keys), strict=True)
        )
        rows, periods = np.fromiter((self.row.get(key, -1) for key in keys), int), table[period].astype(int) - 1
        is_known = (rows >= 0) & (periods >= 0) & (periods < self.periods)
        if not is_known.all():
            self.audit.holds("a row has a known key", False, row=next(iter(table.take(~is_known))))
            self.audit.conclude()
        return rows, periods

    def read(self, name: str, *, texts: Sequence[str] = ()) -> defaultdict[str, Grid]:
        """A table's columns. A row that the plan left out reads as zeros."""
        table, grids = Columns.of(self.audit.plan.tables[name]), defaultdict[str, Grid](self.zeros)
        cells, count = self.cells(table), self.zeros()
        np.add.at(count, cells, 1)
        self.at_most(f"{name} has one row for each known key", count, 1)
        for column in texts:
            grids[column] = np.full(count.shape, None)
            grids[column][cells] = table[column]
        for column in table.columns.keys() - {*self.keys, *texts, "period"}:
            grids[column][cells] = table.figures(column)
        return grids

    def at_most(self, rule: str, value: Any, most: Any) -> None:
        self.equal(rule, value, np.minimum(value, most))

    def at_least(self, rule: str, value: Any, least: Any) -> None:
        self.equal(rule, value, np.maximum(value, least))

    def whole(self, rule: str, value: Grid) -> None:
        self.equal(rule, value - np.round(value), 0)

    def holds(self, rule: str, condition: Grid) -> None:
        self.equal(rule, 1.0 * condition, 1)

    def equal(self, rule: str, value: Any, expected: Any) -> None:
        """The audit hears of the worst cells, and judges them."""
        value, expected = np.broadcast_arrays(value, expected)
        rows, periods = np.nonzero(value != expected)
        mine, theirs = value[rows, periods], expected[rows, periods]
        violation = np.nan_to_num(
            np.abs(mine - theirs) / np.maximum(10, np.maximum(np.abs(mine), np.abs(theirs))), nan=np.inf
        )
        for cell in np.argsort(-violation, kind="stable")[:_MOST_REPORTED].tolist():
            subject = self.subjects[rows[cell]]
            keys = dict(zip(self.keys, subject if len(self.keys) > 1 else [subject], strict=True))
            keys |= {"period": int(periods[cell]) + 1} if value.shape[1] == self.periods else {}
            self.audit.equal(rule, float(mine[cell]), float(theirs[cell]), **keys)

    def book(self, objective: str, part: str, prices: Iterable[float], quantities: Grid) -> None:
        """Each subject's price on the sum of its quantities."""
        for price, quantity in zip(prices, quantities.sum(axis=1).tolist(), strict=True):
            self.audit.ledger.book(objective, part, price, quantity)


def column(values: Iterable[Any]) -> Grid:
    """A figure for each subject, to be used in all its periods."""
    return np.fromiter(values, float)[:, None]


def before(grid: Grid, opening: Any = 0) -> Grid:
    return np.hstack([opening + np.zeros((len(grid), 1)), grid[:, :-1]])


def later(series: Grid, periods: int) -> Grid:
    """The same, that many periods on. What would come after the horizon is lost."""
    return (
        np.concatenate([np.zeros(min(periods, len(series))), series[: max(0, len(series) - periods)]])
        if periods
        else series
    )


def shortfall(wanted: Grid, reached: Grid) -> Grid:
    """By how much a rule is bent, where that is more than rounding."""
    return np.where(wanted - reached > TOLERANCE / 2 * np.maximum(10, wanted), wanted - reached, 0)


class Books:
    """What the plan's starts take and give, as worked out from the request."""

    def __init__(self, audit: Audit, data: Data) -> None:
        self.audit, self.data = audit, data
        self.routes = [route for routes in data.routes_of.values() for route in routes.values()]
        self.by_route = self.sheet(("product", "route"), ((route.product, route.name) for route in self.routes))
        self.products, self.materials = self.sheet(("product",), data.product), self.sheet(("material",), data.material)
        self.resources = self.sheet(("resource",), data.resource)
        self.production, self.record = self.by_route.read("production"), self.products.read("product_stock")
        self.ledger = self.materials.read("material_ledger")
        # By the column of `product_stock`, `resource_load` or `material_ledger` that must agree.
        self.of_products = defaultdict[str, Grid](self.products.zeros)
        self.of_resources = defaultdict[str, Grid](self.resources.zeros)
        self.of_materials = defaultdict[str, Grid](self.materials.zeros)

    def sheet(self, keys: Sequence[str], subjects: Iterable[Any]) -> Sheet:
        return Sheet(self.audit, self.data.periods, keys, subjects)

    def enter(self, column: str, product: str, quantities: Grid) -> None:
        self.of_products[column][self.products.row[product]] += quantities

    def take_time(self, column: str, resource: str, times: Grid) -> None:
        self.of_resources[column][self.resources.row[resource]] += times

    def bent(self, indicator: str, amount: float) -> None:
        """The sum by which a rule is bent must be reported."""
        self.audit.equal(indicator, self.audit.plan.indicators[indicator] or 0, amount)
