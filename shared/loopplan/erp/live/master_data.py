"""From an ERP's catalogue to the tables of products, BOMs, sources and routings."""

import graphlib
from collections import defaultdict
from collections.abc import Iterable, Iterator

from loopplan.erp.costs import Valuation
from loopplan.erp.live.naming import Names
from loopplan.erp.live.records import Catalogue, Item, Line, Offer, Position, Recipe, WorkCentre
from loopplan.erp.terms import Terms
from loopplan.errors import ErpError
from loopplan.solving.plan import Row
from loopplan.wording import first_few, quoted

_MADE = "main"
_NO_TERMS = {"setup_cost": 0, "min_lot": 0, "lot_multiple": 0}


class MasterData:
    """The rows for the `wanted` items and all that goes into them."""

    def __init__(
        self, catalogue: Catalogue, position: Position, names: Names, terms: Terms, wanted: Iterable[int]
    ) -> None:
        self.tables: dict[str, list[Row]] = defaultdict(list)
        self.centres: dict[int, WorkCentre] = {}
        self._catalogue, self._position, self._names, self._terms = catalogue, position, names, terms
        self._noted: dict[str, dict[int, None]] = defaultdict(dict)
        self._returned = {flow.item for flow in position.flows if flow.table == "returns"}
        self.items = self._components_first(wanted)
        offers = (offer for item in self.items for offer in catalogue.offers.get(item.id, ()))
        self._valuation = Valuation(terms, [*(item.cost for item in self.items), *(offer.cost for offer in offers)])
        for item in self.items:
            self._add(item)
        for rows in self.tables.values():
            rows.sort(key=lambda row: row["product"])

    def notes(self) -> Iterator[str]:
        for note, items in self._noted.items():
            yield f"{note}: {first_few([quoted(self._names.items[item]) for item in items], 5)}."
        yield from self._valuation.notes()

    def _note(self, item: Item, note: str) -> None:
        self._noted[note][item.id] = None

    def _components_first(self, wanted: Iterable[int]) -> list[Item]:
        needs: dict[int, list[int]] = {}
        waiting = sorted(wanted)
        while waiting:
            if (item := waiting.pop()) not in needs:
                recipe, offers = self._catalogue.recipes.get(item), self._catalogue.offers.get(item, [])
                inputs = [line for source in (recipe, *offers) if source for line in source.inputs]
                needs[item] = [line.item.id for line in inputs if line.item.is_stocked and line.quantity > 0]
                waiting += needs[item]
                waiting += (line.item.id for line in (recipe.by_products if recipe else ()) if line.item.is_stocked)
        try:
            return [self._catalogue.items[item] for item in graphlib.TopologicalSorter(needs).static_order()]
        except graphlib.CycleError as error:
            cycle = " → ".join(self._names.items[item] for item in error.args[1][::-1][:20])
            raise ErpError(f"A product contains itself: {cycle}. Correct its BOM in the ERP.") from None

    def _add(self, item: Item) -> None:
        product = self._names.items[item.id]
        recipe, offers = self._catalogue.recipes.get(item.id), self._catalogue.offers.get(item.id, [])
        routes = {_MADE: self._made(item, recipe)} if recipe else {}
        routes |= {route: self._bought(item, route, offer) for route, offer in self._names.routes(offers).items()}
        if recipe and offers:
            self._note(item, "Both made and bought, so the plan takes the cheaper way that is in time")
        # The first route's terms are the product's, so that a term given there in --with counts.
        usual = {name: term for name, term in next(iter(routes.values()), {}).items() if name != "supplier"}
        usual = usual or self._without_supplier(item)
        if (stock := self._position.stock.get(item.id, 0)) < -1e-9:
            self._note(item, "Negative stock was taken as 0")
        figures = {"opening_stock": max(0, stock), "safety_stock": self._position.safety_stock.get(item.id), **usual}
        self.tables["products"].append(
            {"product": product, "name": item.name[:200] or None, "unit": item.unit.name, "bought": not recipe}
            | {name: figure for name, figure in figures.items() if figure}
            | {"holding_cost": self._valuation.holding(product)}
            | (self._valuation.of_returns(product) if item.id in self._returned else {})
        )
        self.tables["sources"] += (
            {"product": product, "route": route} | {name: term for name, term in own.items() if term != usual.get(name)}
            for route, own in routes.items()
            if offers
        )

    def _made(self, item: Item, recipe: Recipe) -> Row:
        product = self._names.items[item.id]
        lead_time = self._terms.lead_time(recipe.days or self._terms.make_days)
        parts = self._take(item, recipe.inputs)
        self.tables["by_products"] += (
            {"product": product, "by_product": other, "quantity": quantity}
            for other, quantity in self._added_up(item, recipe.by_products).items()
        )
        self._route(product, recipe, lead_time)
        work = sum(step.unit_hours * step.centre.hourly_cost for step in recipe.steps)
        return _NO_TERMS | {
            "lead_time": lead_time,
            "unit_cost": self._valuation.made(product, item.cost, parts, lead_time, work),
            "setup_cost": sum(step.setup_hours * step.centre.hourly_cost for step in recipe.steps),
            "lot_multiple": int(item.unit.is_counted),
        }

    def _bought(self, item: Item, route: str, offer: Offer) -> Row:
        product, supplier = self._names.items[item.id], self._names.suppliers[offer.supplier.id]
        size = Line(item, 1, offer.unit).in_stock_unit(f"the terms of {quoted(supplier)}")
        if offer.days is None and not self._terms.buy_days:
            self._note(item, "A supplier states no lead time, so it is 0 (--buy-days)")
        parts = self._take(item, offer.inputs, route=route)
        return _NO_TERMS | {
            "supplier": supplier,
            "lead_time": self._terms.lead_time(self._terms.buy_days if offer.days is None else offer.days),
            "unit_cost": self._valuation.bought(product, offer.cost / size, item.cost, parts),
            "min_lot": offer.least * size,
            "lot_multiple": (offer.multiple or offer.unit.is_counted) * size,
        }

    def _without_supplier(self, item: Item) -> Row:
        self._note(item, "With neither a BOM nor a supplier, these could not be ordered if the plan needed them")
        return {
            "lead_time": self._terms.lead_time(self._terms.buy_days),
            "unit_cost": self._valuation.bought(self._names.items[item.id], 0, item.cost),
            "lot_multiple": int(item.unit.is_counted),
        }

    def _take(self, item: Item, inputs: list[Line], **route: str) -> dict[str, float]:
        parts = self._added_up(item, inputs)
        self.tables["bill_of_materials"] += (
            {"product": self._names.items[item.id], "component": part, **route, "quantity": quantity}
            for part, quantity in parts.items()
        )
        return parts

    def _added_up(self, item: Item, lines: list[Line]) -> dict[str, float]:
        quantities: dict[str, float] = defaultdict(float)
        for line in lines:
            if not line.item.is_stocked:
                self._note(line.item, "Left out of BOMs, as the ERP keeps no stock of them")
            elif line.quantity > 0:
                quantities[self._names.items[line.item.id]] += line.in_stock_unit(f"the BOM of {quoted(item.name)}")
        return quantities

    def _route(self, product: str, recipe: Recipe, lead_time: int) -> None:
        for centre in dict.fromkeys(step.centre for step in recipe.steps):
            self.centres[centre.id] = centre
            steps = [step for step in recipe.steps if step.centre == centre]
            unit_time, setup_time = sum(step.unit_hours for step in steps), sum(step.setup_hours for step in steps)
            # A lot that is spread over days cannot span a weekend, so it is only if one unit takes more than a day.
            is_spread = lead_time > 1 and (self._terms.period != "day" or unit_time + setup_time > max(centre.hours))
            self.tables["routings"].append(
                {
                    "product": product,
                    "resource": self._names.centres[centre.id],
                    "unit_time": unit_time,
                    "setup_time": setup_time,
                    "spread": is_spread,
                }
            )
