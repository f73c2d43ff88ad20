"""The rows that say what comes back, and what can be done with it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from loopplan.errors import Fault
from loopplan.fuzzy.numbers import LOW_IS_ADVERSE, points_of
from loopplan.models.closed_loop_mrp.data.rows import STANDARD, good_share
from loopplan.schema.columns import LARGEST_PRICE, amount, cost, count, identifier, one_of, share
from loopplan.schema.records import Record

# The part of the cost to which each action's unit cost goes.
COST_PARTS = {
    "repair": "remanufacturing",
    "remanufacture": "remanufacturing",
    "disassemble": "disassembly",
    "dispose": "disposal",
}


@dataclass(frozen=True, kw_only=True)
class ReturnRate(Record):
    product: str = identifier("What is delivered, and comes back.")
    grade: str = identifier("In which condition.", STANDARD)
    delay: int = count("Periods from the delivery to the return.", least=1)
    share: float = share("The part of the units delivered that comes back then.", fuzzy=LOW_IS_ADVERSE)


@dataclass(frozen=True, kw_only=True)
class Option(Record):
    option: str = identifier("The option's id, which is the `route` of its orders.")
    product: str = identifier("The returns that it takes, one for each unit started.")
    grade: str = identifier("Their grade.", STANDARD)
    action: Any = one_of(tuple(COST_PARTS), "What is done.")
    output: str | None = identifier("What a repair or remanufacture gives.", None, absent="the product")
    yield_: float | None = good_share(None, absent="1")
    lead_time: int = count("Periods from the start to the end. Nothing starts that would end after the horizon.", 0)
    unit_cost: float = cost("For each unit started. Below 0 for `dispose`, it is scrap revenue.", least=-LARGEST_PRICE)
    setup_cost: float = cost("For each period with a start.")
    co2: float = cost("Emitted for each unit started.")
    resource: str | None = identifier("The resource that it needs.", None, absent="none")
    unit_time: float | None = amount("For each unit, in the period of the start.", None, absent="0")

    def faults(self) -> Iterable[Fault]:
        for name, value in () if self.restores else (("output", self.output), ("yield", self.yield_)):
            if value is not None:
                hint = " List what it gives in recovery_parts." if self.action == "disassemble" else ""
                yield Fault((name,), f"Applies only to repair and remanufacture, not to {self.action}.{hint}")
        if points_of(self.unit_cost).lowest < 0 and self.action != "dispose":
            yield Fault(("unit_cost",), f"Must be at least 0 for {self.action}. Only dispose may earn money.")
        if self.unit_time is not None and self.resource is None:
            yield Fault(("unit_time",), "Needs a resource on which the time is taken.")

    @property
    def restores(self) -> bool:
        return self.action in ("repair", "remanufacture")

    @property
    def good_units(self) -> dict[str, float]:
        """The product that results, if one does, and how much for each unit started."""
        return {self.output or self.product: 1 if self.yield_ is None else self.yield_} if self.restores else {}


@dataclass(frozen=True, kw_only=True)
class Part(Record):
    option: str = identifier("Which option.")
    component: str = identifier("Which product.")
    uses: float = amount("Leaves its stock at the start, for each unit started.", 0)
    gives: float = amount("Enters its stock at the end, whatever the yield.", 0, fuzzy=LOW_IS_ADVERSE)
