"""Replays a `closed_loop_mrp` plan from its tables."""

import functools
import itertools
import math
from collections import defaultdict
from typing import Any

from loopplan.core.audit import Audit
from loopplan.core.outlook import Outlook
from loopplan.figures import NOTHING
from loopplan.models.closed_loop_mrp.requirements import production_limits
from loopplan.models.closed_loop_mrp.rows import Item, Material, Product, Resource, or_zero
from loopplan.models.closed_loop_mrp.schema import Data
from loopplan.solving.plan import Row


def replay(audit: Audit, data: Data, outlook: Outlook) -> None:
    plan, limits = _Replay(audit, data), production_limits(data)
    for product in data.products:
        plan.check_lots(product, limits[product.product])
        plan.check_returns(product)
        plan.check_backlog(product)
        plan.check_product_stock(product)
    for resource in data.resources:
        plan.check_load(resource)
    for material in data.materials:
        plan.check_use(material)
        plan.check_recycling(material)
        plan.check_account(material)
        plan.check_material_stock(material)


class _Replay:
    def __init__(self, audit: Audit, data: Data) -> None:
        self.audit, self.data = audit, data
        self.book = functools.partial(audit.ledger.book, "cost")
        lots = [
            (p, route, period) for p, routes in data.routes_of.items() for route in routes for period in data.horizon
        ]
        self.lots = audit.rows("production", "product", "route", "period", among=lots)
        self.reworked = audit.rows("remanufacturing", "product", "route", "period", among=lots)
        self.stock, self.returns, self.shortages = (
            audit.rows(table, "product", "period", among=itertools.product(data.product, data.horizon))
            for table in ("product_stock", "returns", "shortages")
        )
        self.ledger = audit.rows(
            "material_ledger", "material", "period", among=itertools.product(data.material, data.horizon)
        )
        self.load = audit.rows(
            "resource_load", "resource", "period", among=itertools.product(data.resource, data.horizon)
        )
        self.made: dict[tuple[str, int], float] = defaultdict(float)
        for (product, _, period), lot in self.lots.items():
            self.made[product, period] += lot["quantity"]

    def check_lots(self, row: Product, limit: float) -> None:
        audit, data, product = self.audit, self.data, row.product
        for route, period in itertools.product(data.routes_of[product], data.horizon):
            lot, keys = self.lots[product, route, period], {"product": product, "route": route, "period": period}
            audit.at_least("firm order", lot["quantity"], data.firm_lots.get((product, route, period), 0), **keys)
            if lot["quantity"] > NOTHING:
                audit.equal("lead time", lot["due_period"], period + row.lead_time, **keys)
                audit.at_most("lots finish within the horizon", lot["due_period"], data.periods, **keys)
                self._check_size(lot["quantity"], row.min_lot, row.lot_multiple, keys)
                self._check_whole(lot["quantity"], keys)
                self.book("setup", row.setup_cost, 1)
        made = sum(self.made[product, period] for period in data.horizon)
        audit.at_most("production limit", made, limit, product=product)
        self.book("production", row.unit_cost, made)

    def check_returns(self, row: Product) -> None:
        audit, product, before = self.audit, row.product, row.opening_returns
        for period in self.data.horizon:
            entry, keys = self.returns[product, period], {"product": product, "period": period}
            by_route = [self.reworked[product, route, period]["quantity"] for route in self.data.routes_of[product]]
            audit.equal("remanufactured", entry["remanufactured"], sum(by_route), **keys)
            audit.at_most("remanufacturable", sum(by_route), math.inf if row.remanufacturable else 0, **keys)
            for quantity in (*by_route, entry["disassembled"]):
                self._check_whole(quantity, keys)
            outflow = entry["remanufactured"] + entry["disassembled"] + entry["stock"]
            audit.equal("returns balance", outflow, before + self.data.returns_of[product][period], **keys)
            self.book("remanufacturing", row.remanufacturing_cost, entry["remanufactured"])
            self.book("disassembly", row.disassembly_cost, entry["disassembled"])
            self.book("returns_holding", row.returns_holding_cost, entry["stock"])
            before = entry["stock"]

    def check_backlog(self, row: Product) -> None:
        audit, product, before = self.audit, row.product, row.opening_backlog
        for period in self.data.horizon:
            entry, keys = self.stock[product, period], {"product": product, "period": period}
            audit.equal("demand", entry["demand"], self.data.demand_for[product][period], **keys)
            audit.equal("backlog balance", entry["delivered"] + entry["backlog"], before + entry["demand"], **keys)
            audit.at_most("backlog limit", entry["backlog"], self.data.allowed_backlog(row, period), **keys)
            shortage = self.shortages[product, period]
            audit.equal("shortage", shortage["quantity"], entry["backlog"], **keys)
            if shortage["quantity"]:
                audit.holds("a shortage has a cause", self._is_cause(shortage), **keys)
            self.book("backlog", or_zero(row.backlog_cost), entry["backlog"])
            before = entry["backlog"]

    def _is_cause(self, shortage: Row) -> bool:
        data = self.data
        ids: dict[str, Any] = {"lead_time": data.product, "capacity": data.resource, "material": data.material}
        return shortage["limited_by"] in (ids | {"cost": [None]}).get(shortage["cause"], ())

    def check_product_stock(self, row: Product) -> None:
        product, before = row.product, row.opening_stock
        for period in self.data.horizon:
            entry, keys = self.stock[product, period], {"product": product, "period": period}
            inflow = self.made[product, period - row.lead_time] + self.returns[product, period]["remanufactured"]
            inflow += before + self.data.receipts_of[product][period]
            taken = sum(line.quantity * self.made[line.product, period] for line in self.data.parents_of[product])
            self.audit.equal("stock balance", entry["delivered"] + taken + entry["stock"], inflow, **keys)
            self._check_safety_stock(row, entry["stock"], keys)
            self.book("holding", row.holding_cost, entry["stock"])
            before = entry["stock"]

    def check_load(self, row: Resource) -> None:
        audit = self.audit
        for period in self.data.horizon:
            entry, keys = self.load[row.resource, period], {"resource": row.resource, "period": period}
            run_time = setup_time = 0.0
            for routing in self.data.routings_on[row.resource]:
                key = routing.product, routing.route, period
                made, reworked = self.lots[key]["quantity"], self.reworked[key]["quantity"]
                run_time += routing.unit_time * made + routing.remanufacturing_time * reworked
                setup_time += routing.setup_time * (made > NOTHING)
            capacity, load = self.data.capacity_of[row.resource][period], run_time + setup_time
            offered = capacity if capacity < math.inf else 0
            audit.equal("run time", entry["run_time"], run_time, **keys)
            audit.equal("setup time", entry["setup_time"], setup_time, **keys)
            audit.equal("capacity", entry["capacity"] or 0, offered, **keys)
            audit.at_most("capacity and overtime", load, capacity + row.most_overtime, **keys)
            audit.equal("overtime", entry["overtime"] + min(load, capacity), load, **keys)
            audit.equal("idle time", entry["idle"] + min(run_time, offered), offered, **keys)
            self.book("overtime", or_zero(row.overtime_cost), entry["overtime"])
            self.book("idle", row.idle_cost, entry["idle"])

    def check_use(self, row: Material) -> None:
        audit, uses = self.audit, self.data.uses_of[row.material]
        scrap, in_use = [row.opening_scrap], row.opening_scrap
        for period in self.data.horizon:
            entry, keys = self.ledger[row.material, period], {"material": row.material, "period": period}
            for column, rate in (("used", "quantity"), ("wasted", "waste"), ("scrap", "scrap")):
                amount = sum(getattr(use, rate) * self.made[use.product, period] for use in uses)
                audit.equal(column, entry[column], amount, **keys)
            scrap.append(entry["scrap"])
            made_in, retired = row.retiring_in(period), entry["scrap_retired"]
            audit.equal("scrap retires", retired, 0 if made_in is None else scrap[made_in], **keys)
            audit.equal("scrap in use", entry["scrap_in_use"] + retired, in_use + entry["scrap"], **keys)
            self.book("scrap_refining", row.scrap_refining_cost, retired)
            in_use = entry["scrap_in_use"]

    def check_recycling(self, row: Material) -> None:
        audit, gathered, threshold = self.audit, or_zero(row.opening_waste), or_zero(row.recycling_threshold)
        for period in self.data.horizon:
            entry, keys = self.ledger[row.material, period], {"material": row.material, "period": period}
            recycled, added = entry["recycled"], entry["wasted"] if row.recyclable else 0
            if recycled > NOTHING:
                audit.equal("a batch takes all the waste", recycled, gathered, **keys)
                audit.at_least("a batch waits for the threshold", gathered, threshold, **keys)
            else:
                audit.at_most("waste above the threshold is recycled", gathered, threshold, **keys)
            audit.equal("waste balance", entry["waste_stock"] + recycled, gathered + added, **keys)
            audit.equal("recovered", entry["recovered"], row.recovered_share * recycled, **keys)
            self.book("recycling", or_zero(row.recycling_cost), recycled)
            self.book("recycling_loss", or_zero(row.loss_cost), or_zero(row.recycling_loss) * recycled)
            gathered = entry["waste_stock"]

    def check_account(self, row: Material) -> None:
        audit, before, sources = self.audit, row.opening_balance, self.data.sources_of[row.material]
        for period in self.data.horizon:
            entry, keys = self.ledger[row.material, period], {"material": row.material, "period": period}
            ordered, handed_in = entry["ordered"], entry["handed_in"]
            salvaged = sum(content * self.returns[product, period]["disassembled"] for product, content in sources)
            collected = self.data.collections_of[row.material][period]
            audit.equal("handed in", handed_in, entry["scrap_retired"] + collected + salvaged, **keys)
            audit.equal("account", entry["balance"] + handed_in, before + ordered, **keys)
            audit.at_most("balance limit", entry["balance"], row.balance_limit, **keys)
            audit.equal("purchased", entry["purchased"] + min(ordered, handed_in), ordered, **keys)
            if ordered > NOTHING:
                self._check_size(ordered, row.min_order, row.order_multiple, keys)
            self.book("purchase", row.purchase_cost, entry["purchased"])
            before = entry["balance"]

    def check_material_stock(self, row: Material) -> None:
        material, before = row.material, row.opening_stock
        for period in self.data.horizon:
            entry, keys = self.ledger[material, period], {"material": material, "period": period}
            inflow = self.ledger[material, period - row.lead_time]["ordered"] + entry["recovered"]
            inflow += before + self.data.material_receipts_of[material][period]
            outflow = entry["used"] + entry["wasted"] + entry["scrap_retired"] + entry["stock"]
            self.audit.equal("material balance", outflow, inflow, **keys)
            self._check_safety_stock(row, entry["stock"], keys)
            self.book("material_holding", row.holding_cost, entry["stock"])
            before = entry["stock"]

    def _check_safety_stock(self, row: Item, stock: float, keys: Row) -> None:
        if keys["period"] <= row.lead_time:
            return
        if row.below_safety_cost is None:
            self.audit.at_least("safety stock", stock, row.safety_stock, **keys)
        else:
            self.book("below_safety", row.below_safety_cost, max(0, row.safety_stock - stock))

    def _check_size(self, quantity: float, least: float, multiple: float, keys: Row) -> None:
        self.audit.at_least("minimum size", quantity, least, **keys)
        if multiple:
            self.audit.whole("whole multiple", quantity / multiple, **keys)

    def _check_whole(self, quantity: float, keys: Row) -> None:
        if self.data.whole_units:
            self.audit.whole("whole units", quantity, **keys)
