"""How a `reverse_logistics` plan plays out: its lots start as far as they can, and what is not in stock is lost."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from loopplan.core.futures import Draws, Futures
from loopplan.core.stress import Played
from loopplan.figures import NOTHING
from loopplan.models.reverse_logistics.routing import ROUTE_OF, returns_by_route
from loopplan.models.reverse_logistics.schema import DELIVERS_TO, DRAWS_ON, STOCKS, WAITS_IN, Data, Return
from loopplan.solving.ledger import Ledger
from loopplan.solving.plan import Plan

# What has no lead time can be used in the same period, so suppliers come first.
_IN_TURN = ("procurement", "disassembly", "repair", "production")


def play(data: Data, plan: Plan, futures: Futures) -> Played:
    def planned(table: str, column: str = "quantity") -> Draws:
        return plan.series(table, column, data.periods)

    def drawn(rows: Iterable[Any]) -> Draws:
        units = futures.by_period(data.periods, rows)
        return units.round() if data.whole_units else units

    sent, demand = returns_by_route(data, plan.decisions), drawn(data.demand)
    arriving = {name: futures.by_period(data.periods, (r for r in data.receipts if r.stock == name)) for name in STOCKS}
    for route, name in WAITS_IN.items():
        arriving[name] += drawn(sent[route])
    activities = [data.activity[name] for name in _IN_TURN if name in data.activity]
    lots = {row.activity: planned(row.activity) for row in activities}
    started = {name: np.zeros_like(demand) for name in lots}
    waiting: dict[str, Any] = dict.fromkeys(lots, 0.0)
    stock: dict[str, Any] = {name: data.stock[name].opening_stock for name in STOCKS}
    # Where the plan loses a sale with stock on hand, it means to.
    held_back, lost = planned("stocks", "finished") * (planned("sales", "lost") > NOTHING), np.zeros_like(demand)
    held: dict[str, Any] = dict.fromkeys(STOCKS, 0.0)
    for period in range(data.periods):
        for row in (row for row in activities if period + row.lead_time < data.periods):
            name, wanted = row.activity, waiting[row.activity] + lots[row.activity][period]
            start = np.minimum(wanted, row.capacity)
            if source := DRAWS_ON.get(name):
                at_hand = stock[source] + arriving[source][period]
                start = np.where(start > at_hand + NOTHING * np.maximum(1, start), np.maximum(0, at_hand), start)
                arriving[source][period] -= start
            started[name][period], waiting[name] = start, wanted - start
            arriving[DELIVERS_TO[name]][period + row.lead_time] += start
        stock = {name: np.maximum(0, stock[name] + arriving[name][period]) for name in STOCKS}
        sold = np.clip(stock["finished"] - held_back[period], 0, demand[period])
        stock["finished"], lost[period] = stock["finished"] - sold, demand[period] - sold
        held = {name: held[name] + stock[name] for name in STOCKS}
    ledger = Ledger()
    for name in STOCKS:
        ledger.book("cost", "holding", data.stock[name].holding_cost, held[name])
    for name, starts in started.items():
        _book_activity(ledger, data, name, starts, sent.get(ROUTE_OF.get(name, "")), futures)
    ledger.book("cost", "disposal", data.disposal_cost, futures.by_period(data.periods, sent["disposal"]).sum(axis=0))
    if data.lost_sale_cost is not None:
        ledger.book("cost", "lost_sales", data.lost_sale_cost, lost.sum(axis=0))
    return Played(ledger, [data.product], demand[None], lost[None], unpriced=[data.lost_sale_cost is None])


def _book_activity(
    ledger: Ledger, data: Data, name: str, starts: Draws, returns: list[Return] | None, futures: Futures
) -> None:
    """Recovery is priced at the mix of qualities that comes back in each future."""
    row, units = data.activity[name], starts.sum(axis=0)
    ledger.book("cost", name, row.unit_cost, units)
    ledger.book("cost", "setup", row.setup_cost, (starts > NOTHING).sum(axis=0))
    if returns is not None:
        volume = futures.added_up((data.levels,), ((((each.quality or 1) - 1,), each.quantity) for each in returns))
        whole = volume.sum(axis=0)
        mix = np.divide(volume, whole, out=np.full_like(volume, 1 / data.levels), where=whole > 0)
        for quality in data.qualities:
            ledger.book("cost", name, getattr(quality, f"{name}_cost"), mix[quality.quality - 1] * units)
