"""The rules of resources: capacity, overtime and idle time."""

import math

from loopplan.milp.linear import total
from loopplan.models.closed_loop_mrp.formulation.variables import Variables, subtotal, through
from loopplan.solving.diagnosis import Rule

CAPACITY = Rule("capacity", "{resource} lacks {short_by} units of time in period {period}.")


def add_capacities(plan: Variables) -> None:
    """Work beyond the capacity is overtime. Setups yield nothing, so their time counts as idle.

    Both are convex in the load, so neither needs the paper's binaries.
    """
    milp, resources = plan.milp, plan.network.resources
    running, setting_up = through(plan.network.runs, plan.starts), through(plan.network.sets_up, plan.lots)
    for resource, most_overtime in enumerate(resources.most_overtime.tolist()):
        has_idle_cost, overtime, idle = resources.has_idle_cost[resource], [], []
        for period, capacity in enumerate(resources.capacity[resource].tolist()):
            if capacity == math.inf:
                continue
            run_time = running[resource][period] + float(resources.run_time[resource, period])
            if has_idle_cost or 0 < most_overtime < math.inf:
                run_time = subtotal(milp, run_time)
            load = run_time + setting_up[resource][period] + float(resources.setup_time[resource, period])
            milp.limit(CAPACITY, load <= capacity + most_overtime, resource=resources.id[resource], period=period + 1)
            if most_overtime:
                overtime.append(milp.excess(load - capacity))
            if has_idle_cost:
                idle.append(milp.excess(capacity - run_time))
        plan.totals.overtime[resource], plan.totals.idle[resource] = total(overtime), total(idle)
