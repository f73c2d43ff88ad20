"""The rules of returns: what becomes of them, what that takes and gives, and their stock by grade."""

from collections import defaultdict

import numpy as np

from loopplan.figures import NOTHING
from loopplan.models.closed_loop_mrp.audit.books import Books, Grid, column, later
from loopplan.models.closed_loop_mrp.data.recovery import COST_PARTS, Option
from loopplan.models.closed_loop_mrp.data.rows import or_zero
from loopplan.models.closed_loop_mrp.data.salvage import salvage_of
from loopplan.models.closed_loop_mrp.data.schema import ReturnKey

_COLUMNS = {
    "repair": "remanufactured",
    "remanufacture": "remanufactured",
    "disassemble": "disassembled",
    "dispose": "disposed",
}


def check_recovery(books: Books) -> None:
    recovery = _Recovery(books)
    recovery.check_options()
    recovery.check_standard()
    recovery.check_returns()


class _Recovery:
    def __init__(self, books: Books) -> None:
        self.books, self.data, self.salvage = books, books.data, salvage_of(books.data)
        self.returns = books.products.read("returns")
        self.taken: dict[ReturnKey, Grid] = defaultdict(lambda: np.zeros(books.data.periods))

    def check_options(self) -> None:
        options = self.data.recovery_options
        sheet = self.books.sheet(
            ("option", "product", "grade", "action"), ((o.option, o.product, o.grade, o.action) for o in options)
        )
        table = sheet.read("recovery")
        quantity, due = table["quantity"], np.array(self.data.horizon) + column(option.lead_time for option in options)
        sheet.equal("lead time", table["due_period"], due * (quantity > 0))
        sheet.at_most("recovery ends within the horizon", table["due_period"], self.data.periods)
        if self.data.whole_units:
            sheet.whole("whole units", quantity)
        for option, started in zip(options, quantity, strict=True):
            self._enter_option(option, started)
            self.books.audit.ledger.book("cost", COST_PARTS[option.action], option.unit_cost, started.sum())
        sheet.book("cost", "setup", (option.setup_cost for option in options), 1.0 * (quantity > NOTHING))
        sheet.book("co2", "recovery", (option.co2 for option in options), quantity)

    def _enter_option(self, option: Option, started: Grid) -> None:
        books, ended = self.books, later(started, option.lead_time)
        self._take((option.product, option.grade), option.action, started, option.lead_time)
        for output, good in option.good_units.items():
            books.enter("recovered", output, good * ended)
        for part in self.data.parts_of[option.option]:
            books.enter("dependent", part.component, part.uses * started)
            books.enter("recovered", part.component, part.gives * ended)
        if option.resource:
            books.take_time("run_time", option.resource, or_zero(option.unit_time) * started)

    def check_standard(self) -> None:
        """A product without options is remanufactured on one of its own routes, or taken apart."""
        books, data = self.books, self.data
        products = [product for product, grade in data.most_returns if grade is None]
        routes = {(p, route): rows for p in products for route, rows in data.remanufacturing_routes(p).items()}
        sheet = books.sheet(("product", "route"), routes)
        quantity = sheet.read("remanufacturing")["quantity"]
        if data.whole_units:
            sheet.whole("whole units", quantity)
            books.products.whole("whole units", self.returns["disassembled"])
        for ((product, _), routings), started in zip(routes.items(), quantity, strict=True):
            self._take((product, None), "remanufacture", started)
            books.enter("recovered", product, started)
            books.audit.ledger.book(
                "cost", "remanufacturing", data.product[product].remanufacturing_cost, started.sum()
            )
            for routing in routings:
                books.take_time("run_time", routing.resource, routing.remanufacturing_time * started)
        for product in products:
            started = self.returns["disassembled"][books.products.row[product]]
            self._take((product, None), "disassemble", started)
            books.audit.ledger.book("cost", "disassembly", data.product[product].disassembly_cost, started.sum())

    def _take(self, stock: ReturnKey, action: str, started: Grid, lead_time: int = 0) -> None:
        books, period = self.books, np.array(self.data.horizon)
        self.taken[stock] += started
        books.enter(_COLUMNS[action], stock[0], started)
        for each in self.salvage.get(stock[0], ()) if action == "disassemble" else ():
            salvaged = each.quantity * started * ((each.first <= period) & (period <= each.last))
            books.of_materials["salvaged"][books.materials.row[each.material]] += later(salvaged, lead_time)

    def check_returns(self) -> None:
        books, data = self.books, self.data
        grades = books.sheet(("product", "grade"), dict.fromkeys([*data.most_returns, *self.taken]))
        arrived, taken = (
            grades.given(data.returns_of),
            grades.given({key: row.tolist() for key, row in self.taken.items()}),
        )
        for rate in data.return_rates:
            if (stock := data.stock_of(rate.product, rate.grade)) in grades.row:
                delivered = books.record["delivered"][books.products.row[rate.product]]
                arrived[grades.row[stock]] += rate.share * later(delivered, rate.delay)
        grades.at_most("only returns that have come are taken", taken.cumsum(axis=1), arrived.cumsum(axis=1))
        for (product, _), coming, going in zip(grades.subjects, arrived, taken, strict=True):
            books.enter("returned", product, coming)
            books.enter("returns_taken", product, going)
        for name in dict.fromkeys(_COLUMNS.values()):
            books.products.equal(name, self.returns[name], books.of_products[name])
        outflow = self.returns["stock"] + books.of_products["returns_taken"].cumsum(axis=1)
        books.products.equal("returns balance", outflow, books.of_products["returned"].cumsum(axis=1))
        books.products.book(
            "cost", "returns_holding", (row.returns_holding_cost for row in data.products), self.returns["stock"]
        )
