"""Replays a `recovery_planning` plan from its tables."""

import functools
import math
from collections import Counter, defaultdict

from loopplan.core.audit import Audit
from loopplan.core.outlook import Outlook
from loopplan.fuzzy.numbers import likely
from loopplan.models.recovery_planning.schema import Data, Product

_STAGES = ("disassembly", "remanufacturing")


def replay(audit: Audit, data: Data, outlook: Outlook) -> None:
    plan = _Replay(audit, data, outlook)
    plan.check_batches()
    for period in data.horizon:
        plan.check_products(period)
        plan.check_components(period)
        plan.check_deliveries(period)
        plan.check_hours(period)
    plan.check_storage()
    if data.whole_units:
        for table, figure in (
            ("products", "disassembled"),
            ("components", "remanufactured"),
            ("deliveries", "purchased"),
        ):
            for row in audit.plan.tables[table]:
                audit.whole("whole units", row[figure], row=row)


class _Replay:
    def __init__(self, audit: Audit, data: Data, outlook: Outlook) -> None:
        self.audit, self.data, self.outlook = audit, data, outlook
        self.book = functools.partial(audit.ledger.book, "cost")
        self.bought: dict[tuple[int, Product], float] = defaultdict(float)
        periods = data.horizon
        products = ((t, row.product, row.quality) for t in periods for row in data.products)
        grades = ((t, row.component, row.quality) for t in periods for row in data.component_qualities)
        components = ((t, row.component) for t in periods for row in data.components)
        self.products = audit.rows("products", "period", "product", "quality", among=products)
        self.grades = audit.rows("components", "period", "component", "quality", among=grades)
        self.deliveries = audit.rows("deliveries", "period", "component", among=components)
        self.hours = audit.rows("hours", "period", "stage", among=((t, stage) for t in periods for stage in _STAGES))

    def check_batches(self) -> None:
        audit, data = self.audit, self.data
        batches = audit.rows("batches", "period", "supplier", among=data.batches)
        for batch, row in batches.items():
            offers = data.batches.get(batch, [])
            audit.equal("whole batch", row["quantity"], sum(offer.quantity for offer in offers), batch=batch)
            audit.equal("batch cost", row["cost"], sum(likely(o.unit_cost) * o.quantity for o in offers), batch=batch)
            for offer in offers:
                self.bought[offer.period, data.product_of(offer)] += offer.quantity
                self.book("acquisition", offer.unit_cost, offer.quantity)
        for period, count in Counter(period for period, _ in batches).items():
            self._within("max_batches_per_period", period, count)

    def check_products(self, period: int) -> None:
        audit, data, sold = self.audit, self.data, 0
        for product in data.products:
            keys = {"period": period, "product": product.product, "quality": product.quality}
            row, earlier = (self.products[t, product.product, product.quality] for t in (period, period - 1))
            received = data.returned[period, product] + self.bought[period, product]
            reusable = product.reusable_share * received
            audit.equal("products received", row["received"], received, **keys)
            audit.equal("sorting", row["rejected"] + reusable, received, **keys)
            audit.at_least("damaged products", row["disposed"], product.damaged_share * reusable, **keys)
            inflow = reusable + (earlier["stock"] if period > 1 else product.opening_stock)
            outflow = row["disassembled"] + row["salvaged"] + row["disposed"] + row["stock"]
            audit.equal("product balance", outflow, inflow, **keys)

            price = data.salvage_price_in(period, product)
            if price is None:
                audit.equal("no sale without a price", row["salvaged"], 0, **keys)
            sold += row["salvaged"]
            self.book("salvage_revenue", 0 if price is None else price, -row["salvaged"] - row["rejected"])
            self.book("salvage_handling", product.salvage_cost, row["salvaged"])
            self.book("disposal", product.disposal_cost, row["disposed"] + row["rejected"] * (price is None))
            self.book("disassembly", product.disassembly_cost, row["disassembled"])
            self.book("holding", product.holding_cost, row["stock"])
        self._within("salvage_limit", period, sold)

    def check_components(self, period: int) -> None:
        audit, data = self.audit, self.data
        for grade in data.component_qualities:
            keys = {"period": period, "component": grade.component, "quality": grade.quality}
            row, earlier = (self.grades[t, grade.component, grade.quality] for t in (period, period - 1))
            recovered = sum(
                source.quantity * self.products[period, source.product, source.quality]["disassembled"]
                for source in data.sources_of[grade]
            )
            audit.equal("yields", row["recovered"], recovered, **keys)
            audit.equal("receipts", row["received"], data.on_order[period, grade], **keys)
            audit.at_least("damaged components", row["disposed"], grade.damaged_share * recovered, **keys)
            inflow = recovered + row["received"] + (earlier["stock"] if period > 1 else grade.opening_stock)
            audit.equal("component balance", row["remanufactured"] + row["disposed"] + row["stock"], inflow, **keys)
            self.book("remanufacturing", grade.remanufacturing_cost, row["remanufactured"])
            self.book("disposal", grade.disposal_cost, row["disposed"])
            self.book("holding", grade.holding_cost, row["stock"])

    def check_deliveries(self, period: int) -> None:
        audit, data, purchased = self.audit, self.data, 0
        late_share = data.limit_in(period, "backlog_share") if period < data.periods else 0
        for component in data.components:
            name = component.component
            row, keys = self.deliveries[period, name], {"period": period, "component": name}
            demand, owed = data.demanded[period, name], self.deliveries[period - 1, name]["backlog"]
            made = sum(self.grades[period, name, grade.quality]["remanufactured"] for grade in data.grades_of[name])
            audit.equal("demand", row["demand"], demand, **keys)
            audit.equal("remanufactured", row["remanufactured"], made, **keys)
            audit.equal("delivery", made + row["purchased"] + row["backlog"], demand + owed, **keys)
            audit.at_most("backlog_share", row["backlog"], late_share * demand, **keys)

            price = data.purchase_cost_in(period, component)
            if price is None:
                audit.equal("no purchase without a price", row["purchased"], 0, **keys)
            purchased += row["purchased"]
            self.book("purchase", 0 if price is None else price, row["purchased"])
            self.book("backlog", component.backlog_cost, row["backlog"])
        self._within("purchase_limit", period, purchased)

    def check_hours(self, period: int) -> None:
        audit, data = self.audit, self.data
        disassembly = [
            (row.disassembly_time, self.products[period, row.product, row.quality]["disassembled"])
            for row in data.products
        ]
        remanufacturing = [
            (row.remanufacturing_time, self.grades[period, row.component, row.quality]["remanufactured"])
            for row in data.component_qualities
        ]
        for stage, work in zip(_STAGES, (disassembly, remanufacturing), strict=True):
            row, rule = self.hours[period, stage], f"{stage}_hours"
            hours = data.limit_in(period, rule)
            audit.equal("hours used", row["used"], sum(time * units for time, units in work), row=row)
            audit.equal("hours available", row["available"] or 0, hours if hours < math.inf else 0, row=row)
            for view in self.outlook.views:
                audit.at_most(rule, sum(view(time) * units for time, units in work), view(hours), period=period)

    def check_storage(self) -> None:
        data = self.data
        space = {(row.product, row.quality): row.volume for row in data.products}
        stores: dict[str, dict[int, float]] = {"product": defaultdict(float), "component": defaultdict(float)}
        for (period, product, quality), row in self.products.items():
            stores["product"][period] += space.get((product, quality), 0) * row["stock"]
        for (period, component, _), row in self.grades.items():
            stores["component"][period] += data.volume_of.get(component, 0) * row["stock"]
        for store, volumes in stores.items():
            for period, volume in volumes.items():
                self._within(f"{store}_storage", period, volume)
            rule = f"{store}_storage_budget"
            self.audit.at_most(rule, sum(volumes.values()), getattr(data, rule))

    def _within(self, limit: str, period: int, amount: float) -> None:
        self.audit.at_most(limit, amount, self.data.limit_in(period, limit), period=period)
