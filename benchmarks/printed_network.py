"""`reverse_logistics` for one policy as its paper prints it, with a big number of 100,000 and nothing to help CBC.

It shares no code with the product, so the tests also use it as a second opinion. It reads most likely values.
"""

import math
from typing import Any

import mip

BIG = 100_000


def likely(number: Any) -> float:
    points = number["points"] if isinstance(number, dict) else number
    return (points[1] + points[-2]) / 2 if isinstance(points, list) else points or 0


def printed_model(data: dict[str, Any], repair: int, remanufacturing: int, big: float = BIG) -> mip.Model:
    model, periods = mip.Model(solver_name=mip.CBC), range(1, data["periods"] + 1)
    model.verbose, model.preprocess = 0, 0
    activities = {row["activity"]: row for row in data["activities"]}
    routes = {"repair": range(repair, 999), "disassembly": range(remanufacturing, repair)}

    def amount(table: str, **match: Any) -> float:
        rows = (row for row in data.get(table, ()) if all(row.get(key, 1) in among for key, among in match.items()))
        return sum(likely(row["quantity"]) for row in rows)

    costs = [likely(data.get("disposal_cost")) * amount("returns", quality=range(remanufacturing))]
    lots = {}
    for name, row in activities.items():
        unit_cost, qualities = likely(row.get("unit_cost")), data.get("qualities", []) if name in routes else []
        volumes = [amount("returns", quality=[q["quality"]]) * (q["quality"] in routes[name]) for q in qualities]
        weights = volumes if any(volumes) else [1] * len(qualities)
        unit_cost += sum(w * likely(q[f"{name}_cost"]) / sum(weights) for w, q in zip(weights, qualities, strict=True))
        for period in periods[: len(periods) - row.get("lead_time", 0)]:
            lot, setup = model.add_var(ub=row.get("capacity") or big), model.add_var(var_type=mip.BINARY)
            model += lot <= big * setup
            lots[name, period] = lot
            costs += [unit_cost * lot, likely(row.get("setup_cost")) * setup]

    def arriving(name: str, period: int) -> Any:
        return lots.get((name, period - activities.get(name, {}).get("lead_time", 0)), 0)

    stocks = {row["stock"]: row for row in data["stocks"]}
    level = {name: row.get("opening_stock", 0) for name, row in stocks.items()}
    for t in periods:
        lost = model.add_var(ub=0 if data.get("lost_sale_cost") is None else amount("demand", period=[t]))
        costs.append(likely(data.get("lost_sale_cost")) * lost)
        changes = {
            "repairable": amount("returns", period=[t], quality=routes["repair"]) - lots.get(("repair", t), 0),
            "remanufacturable": amount("returns", period=[t], quality=routes["disassembly"])
            - lots.get(("disassembly", t), 0),
            "components": arriving("procurement", t) + arriving("disassembly", t) - lots.get(("production", t), 0),
            "finished": arriving("production", t) + arriving("repair", t) + lost - amount("demand", period=[t]),
        }
        for name, change in changes.items():
            before, level[name] = level[name], model.add_var()
            model += level[name] == before + change + amount("receipts", period=[t], stock=[name])
            costs.append(likely(stocks[name].get("holding_cost")) * level[name])
    model.objective = mip.xsum(costs)
    return model


def printed_optimum(data: dict[str, Any], repair: int, remanufacturing: int) -> float:
    """For small data only."""
    model = printed_model(data, repair, remanufacturing, big=2000)
    model.max_mip_gap = 0
    return model.objective_value if model.optimize() == mip.OptimizationStatus.OPTIMAL else math.inf
