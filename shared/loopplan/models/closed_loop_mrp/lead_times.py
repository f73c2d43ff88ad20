"""Tracing a shortage down the bill of materials to the lead time behind it."""

import dataclasses
import functools
from collections.abc import Iterator
from typing import NamedTuple

from loopplan.figures import NOTHING
from loopplan.models.closed_loop_mrp.products import FIRM_ORDER
from loopplan.models.closed_loop_mrp.requirements import Requirements, running
from loopplan.models.closed_loop_mrp.rows import Material, or_zero
from loopplan.models.closed_loop_mrp.schema import Data
from loopplan.solving.diagnosis import Conflict
from loopplan.wording import counted


class Late(NamedTuple):
    """An item of which more is needed than is on hand, before a new lot or order can arrive."""

    item: str
    lead_time: int
    is_material: bool = False


class LeadTimes:
    """What would stand in the way even with no limit on capacity or credit."""

    def __init__(self, data: Data, *, on_time: bool = False) -> None:
        self.data, self.requirements = data, Requirements(data, on_time=on_time)
        self._materials = {
            (row.material, period): Late(row.material, row.lead_time, is_material=True)
            for row in data.materials
            for period in self._periods_short(row)
        }
        self._products: dict[tuple[str, int], Late] = {}
        for row in reversed(data.parents_first):
            for period in data.horizon:
                if self.requirements.arrived[row.product][period]:
                    start = period - row.lead_time
                    late = self.of_start(row.product, start) if start >= 1 else Late(row.product, row.lead_time)
                    if late:
                        self._products[row.product, period] = late

    def of_stock(self, product: str, period: int) -> Late | None:
        """What keeps the product from being in stock by this period."""
        return self._products.get((product, period))

    def of_start(self, product: str, period: int) -> Late | None:
        """What keeps a lot from being started in this period."""
        components = (self.of_stock(line.component, period) for line in self.data.components_of[product])
        uses = (use for use in self.data.materials_of[product] if use.quantity or use.waste)
        materials = (self._materials.get((use.material, period)) for use in uses)
        return next(filter(None, (*components, *materials)), None)

    def _periods_short(self, row: Material) -> Iterator[int]:
        started, uses = self.requirements.started, self.data.uses_of[row.material]
        supply = running(self.data.material_receipts_of[row.material], row.opening_stock)
        for period in self.data.horizon[: row.lead_time]:
            needed = sum((use.quantity + use.waste) * started[use.product][period] for use in uses)
            if (made_in := row.retiring_in(period)) is not None:
                needed += row.opening_scrap + sum(use.scrap * started[use.product][made_in] for use in uses)
            waste = or_zero(row.opening_waste) + sum(use.waste * started[use.product][period - 1] for use in uses)
            recovered = (
                row.recovered_share * waste if row.recyclable and waste >= or_zero(row.recycling_threshold) else 0
            )
            if needed > supply[period] + recovered + NOTHING:
                yield period


def explain(data: Data, conflict: Conflict) -> Conflict:
    """Name the lead time behind a product's conflict, if there is one. Limits are named by the other remedy."""
    if "product" not in conflict.keys:
        return conflict
    row, period = data.product[conflict.keys["product"]], conflict.keys["period"]
    lead_times, is_firm = _lead_times(data), conflict.rule == FIRM_ORDER.name
    if is_firm and period + row.lead_time > data.periods:
        item, reason = row.product, f"It would finish in period {period + row.lead_time}, after the last."
    elif late := (lead_times.of_start if is_firm else lead_times.of_stock)(row.product, period):
        item, takes = late.item, counted(late.lead_time, "period")
        reason = f"{item} has a lead time of {takes}, so no more of it arrives before period {late.lead_time + 1}."
    else:
        return conflict
    keys = {**conflict.keys, "limited_by": item}
    return dataclasses.replace(conflict, keys=keys, message=f"{conflict.message} {reason}")


@functools.lru_cache(maxsize=1)
def _lead_times(data: Data) -> LeadTimes:
    """A diagnosis asks about the same data for each of its conflicts."""
    return LeadTimes(data)
