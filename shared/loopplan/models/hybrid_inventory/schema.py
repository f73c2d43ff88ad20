"""The data of a `hybrid_inventory` request."""

import functools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from loopplan.errors import Fault
from loopplan.fuzzy.numbers import HIGH_IS_ADVERSE, LEAD_TIME, LOW_IS_ADVERSE, planned
from loopplan.schema.columns import (
    amount,
    cost,
    count,
    flag,
    horizon,
    identifier,
    limit,
    objective_value,
    one_of,
    period,
    revenue,
    share,
    table,
)
from loopplan.schema.records import Record
from loopplan.schema.rows import totals

REMANUFACTURE_FIRST, MANUFACTURE_FIRST, FREE = "remanufacture_first", "manufacture_first", "free"
TARGETS = ("finished_target", "component_target", "returns_target")


@dataclass(frozen=True, kw_only=True)
class Demand(Record):
    period: int = period()
    quantity: float = amount("Units wanted.", fuzzy=HIGH_IS_ADVERSE)


@dataclass(frozen=True, kw_only=True)
class Return(Record):
    period: int = period("When they are sent back. They arrive `return_lead_time` later.")
    quantity: float = amount("Used units.", fuzzy=LOW_IS_ADVERSE)


@dataclass(frozen=True, kw_only=True)
class Receipt(Record):
    period: int = period("When they can be used.")
    stock: str = one_of(("components", "finished"), "Which stock they join.")
    quantity: float = amount("Units that arrive.", fuzzy=LOW_IS_ADVERSE)


@dataclass(frozen=True, kw_only=True)
class PeriodLimits(Record):
    period: int = period()
    capacity: float | None = limit("Units started.", None, fuzzy=LOW_IS_ADVERSE, absent="the scalar")
    purchase_limit: float | None = limit("Components ordered.", None, fuzzy=LOW_IS_ADVERSE, absent="the scalar")


@dataclass(frozen=True, kw_only=True)
class Search(Record):
    target: str = one_of(TARGETS, "Which target.")
    min: float = amount("The lowest level.", 0)
    max: float = amount("No level is higher.")
    step: float = amount("From one level to the next.", above=True)

    def faults(self) -> Iterable[Fault]:
        if self.max < self.min:
            yield Fault(("max",), f"Must be at least min, {self.min:g}.")


class Period(NamedTuple):
    """What is given for one period."""

    number: int
    demand: float
    arrived: float
    component_receipts: float
    finished_receipts: float
    capacity: float
    purchase_limit: float


def _lead_time(meaning: str, least: int = 0) -> Any:
    return count(meaning, least, least=least, most=100_000, fuzzy=LEAD_TIME)


def _target(meaning: str) -> Any:
    return amount(meaning, None, absent="optimised")


@dataclass(frozen=True, kw_only=True)
class Data(Record):
    periods: int = horizon()
    whole_units: bool = flag("Starts and orders are whole numbers: needs are rounded up, and limits down.")
    product: str = identifier("Your id of the product, for its orders.", "product")
    component: str = identifier("Your id of its component.", "component")
    price: float = revenue("For each unit sold.")
    lost_sale_cost: float = cost("For each unit of lost demand, on top of the lost revenue.")
    component_cost: float = cost("For each component ordered.")
    manufacturing_cost: float = cost("For each unit started from a component.")
    remanufacturing_cost: float = cost("For each unit started from a return.")
    preparation_cost: float = cost("For each return accepted.")
    disposal_cost: float = cost("For each return disposed of.")
    component_holding_cost: float = cost("For a component and a period.")
    returns_holding_cost: float = cost("For a return and a period.")
    finished_holding_cost: float = cost("For a finished unit and a period.")
    order_lead_time: float = _lead_time("Periods from ordering a component to using it. At least 1.", least=1)
    manufacturing_lead_time: float = _lead_time("Periods from start to sale. 0 is the same period.")
    remanufacturing_lead_time: float = _lead_time("The same for a return.")
    return_lead_time: float = _lead_time("Periods from the period in `returns` to arrival.")
    capacity: float = limit("Units started in a period, from both sources together.", fuzzy=LOW_IS_ADVERSE)
    purchase_limit: float = limit("Components ordered in a period.", fuzzy=LOW_IS_ADVERSE)
    service_level: float = share("The least share of total demand that is sold.", 0)
    min_profit: float | None = objective_value(
        "The least profit; under `possibilistic`, at adverse prices. May be negative.", absent="none"
    )
    opening_components: float = amount("Components on hand, already paid for.", 0)
    opening_returns: float = amount("Accepted returns on hand.", 0)
    opening_finished: float = amount("Finished units on hand, already paid for.", 0)
    start_at_targets: bool = flag("Top component and finished stock up to their targets before period 1, and pay.")
    credit_closing_stock: bool = flag("Credit components and product left at the end at what new ones cost.")
    policy: str = one_of(
        ("best", REMANUFACTURE_FIRST, MANUFACTURE_FIRST, FREE),
        "Which source goes first. `best` compares the two rules, and `free` plans without one.",
        "best",
    )
    finished_target: float | None = _target("Order-up-to level for finished stock plus work in process.")
    component_target: float | None = _target("Order-up-to level for component stock plus open orders.")
    returns_target: float | None = _target("Returns that would be left in stock above this are disposed of on arrival.")
    shortlist: str = one_of(("efficient", "all"), "The settings that `possibilistic` may choose from.", "efficient")

    demand: tuple[Demand, ...] = table(
        Demand, "What stock cannot meet is lost.", key=("period",), adds_up=True, timing="due", required=True
    )
    returns: tuple[Return, ...] = table(
        Return, "Used products that come back.", key=("period",), adds_up=True, timing="arrival"
    )
    receipts: tuple[Receipt, ...] = table(
        Receipt,
        "Open orders and work in process, already paid for.",
        key=("period", "stock"),
        adds_up=True,
        timing="arrival",
    )
    period_limits: tuple[PeriodLimits, ...] = table(
        PeriodLimits, "A value here, 0 included, replaces the scalar in one period.", key=("period",)
    )
    search: tuple[Search, ...] = table(Search, "The levels to try for a target that is not given.", key=("target",))

    def faults(self) -> Iterable[Fault]:
        given = [name for name in TARGETS if getattr(self, name) is not None]
        no_targets = "The policy free follows no rule, so it has no targets. Leave this out."
        if self.policy == FREE:
            yield from (Fault((name,), no_targets) for name in given)
        for index, row in enumerate(self.search):
            if self.policy == FREE:
                yield Fault(("search", index, "target"), no_targets)
            elif row.target in given:
                yield Fault(("search", index, "target"), f"{row.target} is given, so it is not searched. Drop one.")

    @functools.cached_property
    def timeline(self) -> list[Period]:
        """Of resolved data, whose lead times are whole."""
        demand, returns = (totals(rows, lambda row: row.period) for rows in (self.demand, self.returns))
        receipts = totals(self.receipts, lambda row: (row.period, row.stock))
        capacity = {row.period: row.capacity for row in self.period_limits if row.capacity is not None}
        supply = {row.period: row.purchase_limit for row in self.period_limits if row.purchase_limit is not None}
        return [
            Period(
                number,
                demand=planned(demand[number]),
                arrived=planned(returns[number - int(self.return_lead_time)]),
                component_receipts=planned(receipts[number, "components"]),
                finished_receipts=planned(receipts[number, "finished"]),
                capacity=planned(capacity.get(number, self.capacity)),
                purchase_limit=planned(supply.get(number, self.purchase_limit)),
            )
            for number in range(1, self.periods + 1)
        ]

    def total(self, name: str) -> float:
        """A field of `Period`, summed over the horizon."""
        return self._totals[name]

    @functools.cached_property
    def _totals(self) -> dict[str, float]:
        return dict(zip(Period._fields, map(sum, zip(*self.timeline, strict=True)), strict=True))
