"""Matching an item's supplies with its uses, first in, first out."""

import math
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple

from loopplan.figures import NOTHING
from loopplan.models.closed_loop_mrp.tracing.movements import Item, Movements, Start, Supply, Use
from loopplan.schema.rows import grouped
from loopplan.solving.plan import Row


class Peg(NamedTuple):
    supply: Supply
    use: Use
    quantity: float

    def as_row(self) -> Row:
        supply, use, start = self.supply, self.use, self.supply.start
        return {
            "item": supply.item.id,
            "quantity": self.quantity,
            "kind": supply.kind,
            "route": start and start.route,
            "order": supply.order,
            "period": start and start.period,
            "due_period": supply.due_period,
            "for_kind": use.kind,
            "for_item": use.item,
            "for_route": use.start and use.start.route,
            "for_order": use.order,
            "for_period": use.period,
        }


class Pegging:
    """An item is pegged only when a trace reaches it."""

    def __init__(self, movements: Movements) -> None:
        self.movements, self.data = movements, movements.data
        self.lines = grouped(self.data.demand, lambda line: line.product)
        # Not `functools.cache`: its cycle would keep a whole plan in memory until the collector comes by.
        self._of: dict[Item, list[Peg]] = {}
        self._by_start: dict[tuple[Item, str], dict[Start | None, list[Peg]]] = {}

    def of(self, item: Item) -> list[Peg]:
        if item not in self._of:
            self._of[item] = self._pegs(item)
        return self._of[item]

    def into(self, start: Start) -> Iterable[Peg]:
        return (peg for item in self.movements.inputs(start) for peg in self._with(start, "use", item))

    def out_of(self, start: Start) -> Iterable[Peg]:
        pegs = (peg for item in self.movements.outputs(*start[:3]) for peg in self._with(start, "supply", item))
        return (peg for peg in pegs if peg.supply.share_of_start)

    def out_of_any(self, action: str, item: str, route: str | None) -> Iterator[Peg]:
        """Of the starts in all periods; and without a route, on all routes."""
        for output in self.movements.outputs(action, item, route):
            for peg in self.of(output):
                start = peg.supply.start
                if start and start[:2] == (action, item) and route in (None, start.route) and peg.supply.share_of_start:
                    yield peg

    def _with(self, start: Start, side: Literal["supply", "use"], item: Item) -> list[Peg]:
        """Looked up, since a part that every assembly takes has tens of thousands of pegs."""
        if (item, side) not in self._by_start:
            self._by_start[item, side] = grouped(self.of(item), lambda peg: getattr(peg, side).start)
        return self._by_start[item, side][start]

    def _pegs(self, item: Item) -> list[Peg]:
        """Within a period, parents take before customers do. What nobody takes is safety stock, and then surplus."""
        row = self.data.material[item.id] if item.is_material else self.data.product[item.id]
        supplies = self.movements.supplies(item) if item.is_material else list(self._as_planned(item))
        uses = [*self.movements.uses(item), *(() if item.is_material else self._deliveries(item.id))]
        uses.sort(key=lambda use: use.period or 0)
        uses += [Use("safety_stock", item.id, row.safety_stock, None), Use("surplus", item.id, math.inf, None)]
        supplies = sorted(supplies, key=lambda supply: supply.due_period or 0)
        matches = _first_in_first_out([supply.quantity for supply in supplies], [use.quantity for use in uses])
        return [Peg(supplies[supply], uses[use], quantity) for supply, use, quantity in matches]

    def _as_planned(self, item: Item) -> Iterator[Supply]:
        """An uncertain yield was planned at a value of the method's choosing, which the item's record shows."""
        record = {row["period"]: row for row in self.movements.rows("product_stock", item.id)}
        for (name, period), supplies in grouped(self.movements.supplies(item), _cell_in_record).items():
            likely = sum(supply.quantity for supply in supplies)
            scale = record.get(period, {}).get(name, likely) / likely if name else 1
            yield from (supply._replace(quantity=scale * supply.quantity) for supply in supplies)

    def _deliveries(self, product: str) -> Iterator[Use]:
        """The lines of each weight are served in turn, by as much as that weight's backlog allows."""
        if not any(row["delivered"] for row in self.movements.rows("product_stock", product)):
            return
        lines, owed = self._lines(product), self._backlog(product)
        for weight in sorted(lines, reverse=True):
            served, before = [], sum(line.quantity for line in lines[weight] if not line.due_period)
            due = grouped(lines[weight], lambda line: line.due_period)
            for period in self.data.horizon:
                served.append(max(0, before + sum(line.quantity for line in due[period]) - owed[weight, period]))
                before = owed[weight, period]
            for period, line, quantity in _first_in_first_out(served, [line.quantity for line in lines[weight]]):
                yield lines[weight][line]._replace(quantity=quantity, period=period + 1)

    def _backlog(self, product: str) -> dict[tuple[float, int], float]:
        owed = defaultdict(
            float, {(1.0, row["period"]): row["backlog"] for row in self.movements.rows("product_stock", product)}
        )
        for row in self.movements.rows("weighted_backlog", product):
            owed[row["weight"], row["period"]] += row["quantity"]
            owed[1, row["period"]] -= row["quantity"]
        return owed

    def _lines(self, product: str) -> dict[float, list[Use]]:
        """By weight, at the quantities that were planned for. What they leave of a period's demand is forecast."""
        lines: dict[float, list[Use]] = defaultdict(list)
        lines[1].append(Use("customer", product, self.data.product[product].opening_backlog, None))
        by_period = grouped(self.lines[product], lambda line: line.period)
        statuses = grouped(self.movements.rows("order_status", product), lambda row: (row["period"], row["order"]))
        has_forecast = {line.period for line in self.data.forecast if line.product == product}
        for row in self.movements.rows("product_stock", product):
            period, own = row["period"], [line for line in by_period[row["period"]] if line.quantity]
            planned = [
                statuses[period, line.order].pop(0)["quantity"] if statuses[period, line.order] else None
                for line in own
            ]
            left = max(0, row["demand"] - sum(quantity or 0 for quantity in planned))
            nameless = sum(line.quantity for line, quantity in zip(own, planned, strict=True) if quantity is None)
            given = min(left, nameless) if period in has_forecast or not nameless else left
            for line, quantity in zip(own, planned, strict=True):
                quantity = line.quantity * given / nameless if quantity is None else quantity
                lines[line.weight].append(Use("customer", product, quantity, None, line.order, due_period=period))
            lines[1].append(
                Use(
                    "forecast" if period in has_forecast else "customer", product, left - given, None, due_period=period
                )
            )
        return lines


def _cell_in_record(supply: Supply) -> tuple[str | None, int | None]:
    """Only planned supplies have an uncertain yield."""
    column = "arriving" if supply.kind in ("make", "buy") else "recovered"
    return column if supply.start else None, supply.due_period


def _first_in_first_out(offered: list[float], wanted: list[float]) -> Iterator[tuple[int, int, float]]:
    """Which offer meets which want, and with how much."""
    wants = deque(enumerate(wanted))
    for offer, left in enumerate(offered):
        while wants and left > NOTHING:
            want, open_ = wants.popleft()
            if (quantity := min(left, open_)) > NOTHING:
                yield offer, want, quantity
            if open_ - quantity > NOTHING:
                wants.appendleft((want, open_ - quantity))
            left -= quantity
