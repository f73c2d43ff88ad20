"""From a request's data to its network. Only here do the features of a request differ from one another."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from loopplan.models.closed_loop_mrp.data.recovery import COST_PARTS, Option
from loopplan.models.closed_loop_mrp.data.routes import Route
from loopplan.models.closed_loop_mrp.data.rows import Material, Product, Routing, or_zero
from loopplan.models.closed_loop_mrp.data.salvage import salvage_of
from loopplan.models.closed_loop_mrp.data.schema import Data
from loopplan.models.closed_loop_mrp.data.sizing import Sizing
from loopplan.models.closed_loop_mrp.network import subjects
from loopplan.models.closed_loop_mrp.network.arrays import Vector
from loopplan.models.closed_loop_mrp.network.flows import ALWAYS, Arc, Arcs, Flow
from loopplan.models.closed_loop_mrp.network.network import Network, Processes
from loopplan.models.closed_loop_mrp.network.totals import Charge
from loopplan.schema.rows import grouped
from loopplan.solving.columns import objects
from loopplan.solving.ledger import is_free


@dataclass(slots=True)
class _Process:
    action: str
    route: str | None
    item: int
    sizing: Sizing
    lead_time: int = 0
    is_lot: bool = False
    yield_: float = 1
    has_setup: bool = False
    useful: float = math.inf
    # The periods in which it may start freely.
    opens: int = 0
    closes: int = 0
    firm: dict[int, float] = field(default_factory=dict)
    exact: Sequence[int] = ()


class Reading(NamedTuple):
    """A network, with its subjects' rows and with the arcs of each flow, whose quantities are still the request's."""

    network: Network
    charges: list[Charge]
    rows: subjects.Index
    arcs: dict[str, list[Arc]]

    @classmethod
    def of(cls, data: Data, *, weighs_risk: bool = False) -> "Reading":
        reader = _Reader(data, weighs_risk)
        for product in data.products:
            for route in data.routes_of[product.product].values():
                reader.add_route(route)
        for product in data.products:
            if (product.product, None) in data.most_returns:
                reader.add_standard_recovery(product)
        for option in data.recovery_options:
            if (option.product, option.grade) in data.most_returns:
                reader.add_option(option)
        network = reader.network([reader.add_material(material) for material in data.materials])
        charges = [*reader.charges, *subjects.charges(data, reader.index, network.accounts)]
        return cls(network, charges, reader.index, reader.arcs)


def read_network(data: Data, *, weighs_risk: bool = False) -> tuple[Network, list[Charge]]:
    return Reading.of(data, weighs_risk=weighs_risk)[:2]


class _Reader:
    def __init__(self, data: Data, weighs_risk: bool) -> None:
        self.data, self.weighs_risk = data, weighs_risk
        self.index = subjects.Index.of(data)
        self.items, self.salvage = subjects.items(data, self.index), salvage_of(data)
        self.processes: list[_Process] = []
        self.arcs: dict[str, list[Arc]] = defaultdict(list)
        self.charges: list[Charge] = []
        self.firm: dict[tuple[str, str], dict[int, float]] = defaultdict(dict)
        for (product, route, period), quantity in data.firm_lots.items():
            self.firm[product, route][period - 1] = quantity
        self.exact = grouped(data.exact_lots, lambda lot: lot[:2])
        # Of each material, all that could ever be used or handed in.
        self.turnover: dict[str, float] = defaultdict(float)

    def add_route(self, route: Route) -> None:
        data, product = self.data, self.index.product
        item = product[route.product]
        process = _Process("buy" if route.is_bought else "make", route.name, item, route.sizing, route.lead_time)
        process.is_lot, process.yield_, process.firm = (
            True,
            route.yield_,
            self.firm.get((route.product, route.name), {}),
        )
        process.opens, process.closes = data.frozen_periods, data.periods - route.lead_time
        process.exact = [period - 1 for *_, period in self.exact.get((route.product, route.name), ())]
        self._add(process, "production", route.unit_cost, route.setup_cost, route.co2)
        self._link("makes", item, route.yield_, route.lead_time)
        for line in route.lines:
            first, last = (line.from_period or 1) - 1, (line.to_period or ALWAYS) - 1
            self._link("takes", product[line.component], line.quantity, 0, first, last)
        for each in route.by_products:
            self._link("gives", product[each.by_product], each.quantity, route.lead_time)
        for routing in route.routings:
            self._take_time(routing, route.lead_time)
        self._take_materials(route, self.items.ceiling[item])

    def _take_time(self, routing: Routing, lead_time: int) -> None:
        resource, periods = self.index.resource[routing.resource], max(1, lead_time) if routing.spread else 1
        for lag in range(min(periods, self.data.periods)):
            self._link("runs", resource, routing.unit_time / periods, lag)
        self._link("sets_up", resource, routing.setup_time)
        if routing.setup_time and min(self.data.capacity_of[routing.resource]) < math.inf:
            self.processes[-1].has_setup = True

    def _take_materials(self, route: Route, ceiling: float) -> None:
        """Fresh scrap is back within its period, so it leaves the stock only when it has served its time."""
        for use in route.materials:
            row, item = self.data.material[use.material], self.index.material[use.material]
            account = self.index.account[use.material]
            self._link("takes", item, use.quantity + use.waste)
            self._link("gathers", account, use.waste * row.recyclable)
            if row.reuse_periods is not None:
                self._link("takes", item, use.scrap, row.reuse_periods + 1)
                self._link("retires", account, use.scrap, row.reuse_periods + 1)
            self.turnover[use.material] += (use.quantity + use.waste + use.scrap) * ceiling

    def add_standard_recovery(self, row: Product) -> None:
        """Without options, a return is remanufactured on one of the product's routes or taken apart, at once."""
        for route, routings in self.data.remanufacturing_routes(row.product).items():
            self._recover("remanufacture", route, (row.product, None), row.remanufacturing_cost)
            self._link("gives", self.index.product[row.product], 1)
            for routing in routings:
                self._link("runs", self.index.resource[routing.resource], routing.remanufacturing_time)
        self._recover("disassemble", None, (row.product, None), row.disassembly_cost)

    def add_option(self, row: Option) -> None:
        product = self.index.product
        self._recover(row.action, row.option, (row.product, row.grade), row.unit_cost, row)
        for output, quantity in row.good_units.items():
            self._link("gives", product[output], quantity, row.lead_time)
        for part in self.data.parts_of[row.option]:
            self._link("takes", product[part.component], part.uses)
            self._link("gives", product[part.component], part.gives, row.lead_time)
        if row.resource:
            self._link("runs", self.index.resource[row.resource], or_zero(row.unit_time))

    def _recover(self, action: str, route: str | None, stock: Any, cost: float, option: Option | None = None) -> None:
        lead_time, setup_cost, co2 = (option.lead_time, option.setup_cost, option.co2) if option else (0, 0, 0)
        process = _Process(action, route, self.index.returns[stock], Sizing.of(0, 0, whole=self.data.whole_units))
        process.lead_time, process.closes = lead_time, self.data.periods - lead_time
        process.useful = self.data.most_returns[stock]
        self._add(process, COST_PARTS[action], cost, setup_cost, co2)
        self._link("takes", process.item, 1)
        for each in self.salvage[stock[0]] if action == "disassemble" else ():
            account = self.index.account[each.material]
            self._link("salvages", account, each.quantity, lead_time, each.first - 1, each.last - 1)
            self.turnover[each.material] += each.quantity * process.useful

    def add_material(self, row: Material) -> int:
        """It may be ordered in any period, even if it arrives after the last. Returns the process."""
        sizing, item = Sizing.of(row.min_order, row.order_multiple), self.index.material[row.material]
        collected = sum(self.data.collections_of.get(row.material, ()))
        turnover = self.turnover[row.material] + row.opening_scrap + row.safety_stock + collected
        # Where spending more can score better, only credit caps an order, unless a minimum or a hand-in needs a bound.
        credit = row.balance_limit if self.weighs_risk else 0
        if credit == math.inf and (sizing.least or subjects.is_handed_in(self.data, row, self.salvage)):
            credit = 0
        useful = math.inf if credit == math.inf else float(sizing.covering(turnover + credit))
        self._add(_Process("buy", None, item, sizing, row.lead_time, True, useful=useful, closes=self.data.periods))
        self._link("makes", item, 1, row.lead_time)
        return len(self.processes) - 1

    def _add(self, process: _Process, part: str = "", cost: float = 0, setup_cost: float = 0, co2: float = 0) -> None:
        number, process.has_setup = len(self.processes), not is_free(setup_cost)
        self.processes.append(process)
        self.charges += (
            Charge("cost", part, cost, "started", number),
            Charge("cost", "setup", setup_cost, "lots", number),
            Charge("co2", "production" if process.is_lot else "recovery", co2, "started", number),
        )

    def _link(self, flow: str, target: int, quantity: float, *timing: int) -> None:
        """An arc from the latest process."""
        if quantity:
            self.arcs[flow].append(Arc(len(self.processes) - 1, target, quantity, *timing))

    def network(self, orders: list[int]) -> Network:
        data, index = self.data, self.index
        queues, resources = subjects.queues(data, index), subjects.resources(data)
        accounts = subjects.accounts(data, index, orders, self.salvage)
        targets = {
            **dict.fromkeys(("makes", "gives", "takes"), len(self.items)),
            **dict.fromkeys(("runs", "sets_up"), len(resources)),
            **dict.fromkeys(("gathers", "retires", "salvages"), len(accounts)),
        }
        flows = {
            name: Flow(Arcs.of(self.arcs[name]), len(self.processes), count, data.periods)
            for name, count in targets.items()
        }
        brings_back = Flow(Arcs.of(subjects.return_arcs(data, index)), len(queues), len(self.items), data.periods)
        processes = self._processes()
        return Network(
            data.periods, self.items, processes, queues, resources, accounts, **flows, brings_back=brings_back, tail=0
        )

    def _processes(self) -> Processes:
        def column(name: str, kind: type = float) -> Any:
            return np.array([getattr(process, name) for process in self.processes], kind)

        period, firm = np.arange(self.data.periods), np.zeros((len(self.processes), self.data.periods))
        is_open = (column("opens")[:, None] <= period) & (period < column("closes")[:, None])
        for number, process in enumerate(self.processes):
            for start in process.exact:
                is_open[number, start] = False
            for start, quantity in process.firm.items():
                firm[number, start] = quantity
        sizes: Vector = np.array([process.sizing for process in self.processes], float)
        return Processes(
            action=objects(process.action for process in self.processes),
            route=objects(process.route for process in self.processes),
            is_lot=column("is_lot", bool),
            item=column("item", np.intp),
            lead_time=column("lead_time", np.intp),
            yield_=column("yield_"),
            least=sizes[:, 0],
            step=sizes[:, 1],
            most=sizes[:, 2],
            has_setup=column("has_setup", bool),
            useful=column("useful"),
            is_open=is_open,
            firm=firm,
        )
