"""The data of a `reverse_logistics` request."""

import functools
from collections.abc import Iterable
from dataclasses import dataclass

from loopplan.errors import Fault
from loopplan.fuzzy.numbers import HIGH_IS_ADVERSE, LOW_IS_ADVERSE
from loopplan.schema.columns import (
    LARGEST_PRICE,
    amount,
    cost,
    count,
    flag,
    horizon,
    identifier,
    limit,
    one_of,
    period,
    table,
)
from loopplan.schema.records import Record
from loopplan.schema.rows import totals

ACTIVITIES = ("procurement", "production", "repair", "disassembly")
STOCKS = ("repairable", "remanufacturable", "components", "finished")
# The network: the stock that each activity draws on, and the one it delivers to.
DRAWS_ON = {"production": "components", "repair": "repairable", "disassembly": "remanufacturable"}
DELIVERS_TO = {"procurement": "components", "production": "finished", "repair": "finished", "disassembly": "components"}
# The stock in which the returns of each route wait.
WAITS_IN = {"repair": "repairable", "remanufacturing": "remanufacturable"}


@dataclass(frozen=True, kw_only=True)
class Demand(Record):
    period: int = period()
    quantity: float = amount("Products wanted.", fuzzy=HIGH_IS_ADVERSE)


@dataclass(frozen=True, kw_only=True)
class Return(Record):
    period: int = period("When they arrive, and can be used.")
    quality: int | None = count("Their grade. Needed if there are several.", None, least=1, absent="1")
    quantity: float = amount("Products returned.", fuzzy=LOW_IS_ADVERSE)


@dataclass(frozen=True, kw_only=True)
class Quality(Record):
    quality: int = count("From 1, the worst, up to the best.", least=1)
    repair_cost: float = cost("For a unit of this quality, on top of the activity's `unit_cost`.")
    disassembly_cost: float = cost("Likewise.")


@dataclass(frozen=True, kw_only=True)
class Activity(Record):
    activity: str = one_of(ACTIVITIES, "Which activity.")
    unit_cost: float = cost("For each unit started.")
    setup_cost: float = cost("For each period in which anything is started.")
    lead_time: int = count("Periods from start to arrival.", 0)
    capacity: float = limit("The most units started in one period.")


@dataclass(frozen=True, kw_only=True)
class Stock(Record):
    stock: str = one_of(STOCKS, "Which stock.")
    holding_cost: float = cost("For a unit in stock at the end of a period.")
    opening_stock: float = amount("On hand before period 1.", 0)


@dataclass(frozen=True, kw_only=True)
class Receipt(Record):
    period: int = period()
    stock: str = one_of(STOCKS, "Where it arrives.")
    quantity: float = amount("Units arriving.")


@dataclass(frozen=True, kw_only=True)
class Data(Record):
    periods: int = horizon()
    whole_units: bool = flag("Lots are whole numbers, and a period's demand and returns are rounded.")
    product: str = identifier("Your id of the product, for its orders.", "product")
    component: str = identifier("Your id of its component.", "component")
    lost_sale_cost: float | None = cost("For a unit of demand not met in its period.", None, absent="must be met")
    disposal_cost: float = cost("For a return disposed of. Below 0, it is scrap revenue.", least=-LARGEST_PRICE)
    repair_threshold: int | None = count(
        "This quality and better is repaired. One above the best repairs none.", None, least=1, absent="try all"
    )
    remanufacturing_threshold: int | None = count(
        "This quality and better, if not repaired, is remanufactured.", None, least=1, absent="try all"
    )

    demand: tuple[Demand, ...] = table(Demand, "What customers want.", key=("period",), adds_up=True, timing="due")
    returns: tuple[Return, ...] = table(
        Return, "What customers send back.", key=("period", "quality"), adds_up=True, timing="arrival"
    )
    qualities: tuple[Quality, ...] = table(
        Quality, "The grades of returns. With no rows there is one.", key=("quality",)
    )
    activities: tuple[Activity, ...] = table(Activity, "An activity without a row is switched off.", key=("activity",))
    stocks: tuple[Stock, ...] = table(Stock, "A stock without a row starts empty and is free.", key=("stock",))
    receipts: tuple[Receipt, ...] = table(
        Receipt, "Open orders and work in progress, paid for.", key=("period", "stock"), adds_up=True, timing="arrival"
    )

    def faults(self) -> Iterable[Fault]:
        levels = self.levels
        for index, row in enumerate(self.qualities):
            if row.quality > levels:
                yield Fault(("qualities", index, "quality"), f"Number the {levels} qualities from 1 to {levels}.")
        for index, returned in enumerate(self.returns):
            if returned.quality is None and levels > 1:
                yield Fault(("returns", index, "quality"), f"Required, since there are {levels} qualities.")
            elif (returned.quality or 1) > levels:
                yield Fault(("returns", index, "quality"), f"Must be at most {levels}, the best of the qualities.")
        yield from self._threshold_faults()

    def _threshold_faults(self) -> Iterable[Fault]:
        none, repair, remanufacturing = self.levels + 1, self.repair_threshold, self.remanufacturing_threshold
        if repair and repair > none:
            yield Fault(("repair_threshold",), f"Must be at most {none}, which repairs nothing.")
        elif repair and repair < none and "repair" not in self.activity:
            yield Fault(("repair_threshold",), f"Must be {none} or left out, since activities has no row for repair.")
        highest = min(repair or none, none)
        is_fixed = repair or "repair" not in self.activity
        if remanufacturing and remanufacturing > highest:
            yield Fault(("remanufacturing_threshold",), f"Must be at most {highest}, the highest repair threshold.")
        elif remanufacturing and remanufacturing < highest and is_fixed and "disassembly" not in self.activity:
            problem = f"Must be {highest} or left out, since activities has no row for disassembly."
            yield Fault(("remanufacturing_threshold",), problem)

    @property
    def levels(self) -> int:
        return len(self.qualities) or 1

    @property
    def horizon(self) -> range:
        return range(1, self.periods + 1)

    @functools.cached_property
    def activity(self) -> dict[str, Activity]:
        return {row.activity: row for row in self.activities}

    @functools.cached_property
    def stock(self) -> dict[str, Stock]:
        return {name: Stock(stock=name) for name in STOCKS} | {row.stock: row for row in self.stocks}

    @functools.cached_property
    def received(self) -> dict[tuple[str, int], float]:
        return totals(self.receipts, lambda row: (row.stock, row.period))
