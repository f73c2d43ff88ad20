"""The rivals: the model that an engineer would write from a textbook, on CBC and on HiGHS, at their defaults.

Each big-M is the tightest that the data give directly: the demand still to come, and what capacity allows.
"""

import graphlib
import math
from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

import highspy
import mip


class Solver(NamedTuple):
    quantity: Callable[[], Any]
    binary: Callable[[], Any]
    require: Callable[[Any], Any]
    minimise: Callable[[list[Any]], float]


def on_cbc(seconds: float) -> Solver:
    model = mip.Model(solver_name=mip.CBC)
    model.verbose = 0

    def minimise(costs: list[Any]) -> float:
        model.objective = mip.xsum(costs)
        model.optimize(max_seconds=seconds)
        return model.objective_value if model.num_solutions else math.inf

    return Solver(model.add_var, lambda: model.add_var(var_type=mip.BINARY), model.add_constr, minimise)


def on_highs(seconds: float) -> Solver:
    model = highspy.Highs()
    model.silent()
    model.setOptionValue("threads", 1)
    model.setOptionValue("time_limit", float(seconds))

    def minimise(costs: list[Any]) -> float:
        model.minimize(model.qsum(costs))
        return model.getInfo().objective_function_value if model.getSolution().value_valid else math.inf

    return Solver(model.addVariable, model.addBinary, model.addConstr, minimise)


def cost_of(request: dict[str, Any], solver: Solver) -> float:
    """The cost of the best plan found, for a request made from one of the public sets."""
    formulate = _with_returns if request["model"] == "reverse_logistics" else _capacitated
    return solver.minimise(formulate(request["data"], solver))


def _series(rows: list[dict[str, Any]], periods: int) -> list[float]:
    return [sum(row["quantity"] for row in rows if row["period"] == period) for period in range(1, periods + 1)]


def _with_returns(data: dict[str, Any], solver: Solver) -> list[Any]:
    demand, returns = (_series(data[name], data["periods"]) for name in ("demand", "returns"))
    setup_cost = {row["activity"]: row.get("setup_cost", 0) for row in data["activities"]}
    holding = {row["stock"]: row["holding_cost"] for row in data["stocks"]}
    costs, finished, waiting = [], 0, 0
    for t in range(data["periods"]):
        made, repaired, stock, returned = (solver.quantity() for _ in range(4))
        makes, repairs = solver.binary(), solver.binary()
        solver.require(stock == finished + made + repaired - demand[t])
        solver.require(returned == waiting + returns[t] - repaired)
        solver.require(made <= sum(demand[t:]) * makes)
        solver.require(repaired <= min(sum(demand[t:]), sum(returns[: t + 1])) * repairs)
        costs += [setup_cost["production"] * makes, setup_cost["repair"] * repairs]
        costs += [holding["finished"] * stock, holding["repairable"] * returned]
        finished, waiting = stock, returned
    return costs


def _capacitated(data: dict[str, Any], solver: Solver) -> list[Any]:
    periods, products = range(data["periods"]), {row["product"]: row for row in data["products"]}
    routing = {row["product"]: row for row in data["routings"]}
    capacity = {(row["resource"], t): row.get("capacity") for row in data["resources"] for t in periods}
    capacity |= {(row["resource"], row["period"] - 1): row["capacity"] for row in data.get("capacities", ())}
    parents: dict[str, dict[str, float]] = {name: {} for name in products}
    for row in data.get("bill_of_materials", ()):
        parents[row["component"]][row["product"]] = row["quantity"]

    costs, load, lots, gross = [], defaultdict(list), {}, {}
    for name in graphlib.TopologicalSorter(parents).static_order():
        demand = _series([row for row in data["demand"] if row["product"] == name], len(periods))
        gross[name] = [demand[t] + sum(n * gross[parent][t] for parent, n in parents[name].items()) for t in periods]
        resource, unit_time, setup_time = (routing[name].get(key, 0) for key in ("resource", "unit_time", "setup_time"))
        before = 0
        for t in periods:
            lots[name, t], stock, setup = solver.quantity(), solver.quantity(), solver.binary()
            used = sum(n * lots[parent, t] for parent, n in parents[name].items())
            solver.require(stock == before + lots[name, t] - used - demand[t])
            fits = max(0, capacity[resource, t] - setup_time) / unit_time if unit_time else math.inf
            solver.require(lots[name, t] <= min(sum(gross[name][t:]), fits) * setup)
            load[resource, t].append(unit_time * lots[name, t] + setup_time * setup)
            costs += [products[name].get("setup_cost", 0) * setup, products[name].get("holding_cost", 0) * stock]
            before = stock
    for place, times in load.items():
        solver.require(sum(times) <= capacity[place])
    return costs
