"""Playing a result's plan in one chosen future."""

from loopplan.core.futures import Futures
from loopplan.core.stress import Stress
from loopplan.request import read_request
from loopplan.solving.plan import Plan


def plan_of(result):
    return Plan(result["plan"], result["indicators"], result["orders"], result["decisions"])


def played_at(request, result, value_of):
    checked = read_request(request)
    futures, stress = Futures.foreseen(checked.data, value_of), Stress(list(result["objectives"]))
    stress.add(checked.model.player(checked.data)(plan_of(result), futures), futures)
    return stress


def mrp(products, demand, periods=3, **more):
    lines = [{"product": product, "period": period, "quantity": quantity} for product, period, quantity in demand]
    return {"model": "closed_loop_mrp", "data": {"periods": periods, "products": products, "demand": lines, **more}}
