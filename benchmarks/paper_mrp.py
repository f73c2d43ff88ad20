"""The rival for `closed_loop_mrp`: the formulation of Yazıcı et al. (2016), written directly in python-mip.

Every either-or has a binary and the constant M: overtime or idle time in each plant, a recycling batch or none, and a
rise or a fall of the supplier's balance. That is the paper's six binaries a day. Its misprints are mended as in
docs/published.md, so both formulations have one optimum. It reads jewellers only: one material,
one resource to a route, and no bill of materials.
"""

import math
from collections import defaultdict
from typing import Any, NamedTuple

import mip
from mip import xsum

M = 1e6


class Answer(NamedTuple):
    cost: float
    is_proved: bool


def solve(data: dict[str, Any], seconds: float, gap: float = 1e-4) -> Answer:
    paper = _Paper(data)
    for product in data["products"]:
        paper.add_product(defaultdict(float, product))
    for plant in data["resources"]:
        paper.add_plant(plant)
    paper.add_gold(*data["materials"])
    model = paper.model
    model.objective, model.max_mip_gap = xsum(paper.costs), gap
    status = model.optimize(max_seconds=seconds)
    return Answer(model.objective_value if model.num_solutions else math.inf, status is mip.OptimizationStatus.OPTIMAL)


def _by_day(rows: list[dict[str, Any]], item: str) -> dict[tuple[str, int], float]:
    quantities: dict[tuple[str, int], float] = defaultdict(float)
    for row in rows:
        quantities[row[item], row["period"]] += row["quantity"]
    return quantities


class _Paper:
    def __init__(self, data: dict[str, Any]) -> None:
        self.data, self.days = data, range(1, data["periods"] + 1)
        self.demand, self.returns = _by_day(data["demand"], "product"), _by_day(data["returns"], "product")
        self.model = mip.Model(solver_name=mip.CBC)
        self.model.verbose = 0
        self.costs: list[Any] = []
        self.terms: dict[tuple[str, int], list[Any]] = defaultdict(list)  # of each plant's load and each flow of gold

    def add_product(self, row: dict[str, Any]) -> None:
        model, name = self.model, row["product"]
        routes = [routing for routing in self.data["routings"] if routing["product"] == name]
        use = next(use for use in self.data["material_use"] if use["product"] == name)
        has_returns = any(self.returns[name, day] for day in self.days)
        made, position, waiting = {}, 0, 0
        for day in self.days:
            lots = [(route, model.add_var()) for route in routes if day + row["lead_time"] in self.days]
            repairs = [(route, model.add_var()) for route in routes if has_returns]
            for time, quantities in (("unit_time", lots), ("remanufacturing_time", repairs)):
                for route, quantity in quantities:
                    self.terms[route["resource"], day].append(route[time] * quantity)
            made[day], repaired = xsum(lot for _, lot in lots), xsum(repair for _, repair in repairs)
            for flow in ("quantity", "waste", "scrap"):
                self.terms[flow, day].append(use[flow] * made[day])
            stock, backlog = model.add_var(), model.add_var(ub=0 if day == self.days[-1] else math.inf)
            model += (
                stock - backlog == position + made.get(day - row["lead_time"], 0) + repaired - self.demand[name, day]
            )
            position = stock - backlog
            self.costs += [row["unit_cost"] * made[day], row["holding_cost"] * stock, row["backlog_cost"] * backlog]
            if has_returns:
                kept, melted = model.add_var(), model.add_var()
                model += kept == waiting + self.returns[name, day] - repaired - melted
                self.terms["melted", day].append(use["quantity"] * melted)
                self.costs += [row["remanufacturing_cost"] * repaired, row["disassembly_cost"] * melted]
                self.costs.append(row["returns_holding_cost"] * kept)
                waiting = kept
        model += xsum(made.values()) <= sum(self.demand[name, day] for day in self.days)

    def _either(self, difference: Any) -> tuple[Any, Any]:
        """The positive and the negative part, of which a binary allows only one."""
        above, below, is_above = self.model.add_var(), self.model.add_var(), self.model.add_var(var_type=mip.BINARY)
        self.model += above - below == difference
        self.model += above <= M * is_above
        self.model += below <= M * (1 - is_above)
        return above, below

    def add_plant(self, row: dict[str, Any]) -> None:
        for day in self.days:
            overtime, idle = self._either(xsum(self.terms[row["resource"], day]) - row["capacity"])
            self.costs += [row["overtime_cost"] * overtime, row["idle_cost"] * idle]

    def add_gold(self, row: dict[str, Any]) -> None:
        model, threshold, loss = self.model, row["recycling_threshold"], row["recycling_loss"][1]
        collections = _by_day(self.data["collections"], "material")
        self.terms["scrap", 0].append(row["opening_scrap"])
        stock, gathered, balance = row["opening_stock"], row["opening_waste"], 0
        for day in self.days:
            used, wasted, melted = (xsum(self.terms[flow, day]) for flow in ("quantity", "waste", "melted"))
            retired = xsum(self.terms["scrap", day - row["reuse_periods"] - 1])
            recycled, ordered, is_sent = model.add_var(), model.add_var(), model.add_var(var_type=mip.BINARY)
            model += M * is_sent >= gathered - threshold
            model += M * (1 - is_sent) >= threshold - gathered
            model += recycled <= M * is_sent
            model += recycled <= gathered
            model += recycled >= gathered - M * (1 - is_sent)
            purchased, repaid = self._either(ordered - retired - melted - collections[row["material"], day])
            closing = model.add_var(), model.add_var(), model.add_var(ub=row["balance_limit"])
            model += closing[0] == stock + ordered + (1 - loss) * recycled - used - wasted - retired
            model += closing[1] == gathered - recycled + wasted
            model += closing[2] == balance + purchased - repaid
            stock, gathered, balance = closing
            self.costs += [row["purchase_cost"] * purchased, row["scrap_refining_cost"] * retired]
            self.costs.append((row["recycling_cost"] + row["loss_cost"] * loss) * recycled)
