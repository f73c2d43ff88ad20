"""The rules of starting a process: sizes, setups, firm orders and the ceiling."""

import math

import numpy as np

from loopplan.figures import NOTHING
from loopplan.milp.linear import ZERO, Linear, total, weighted
from loopplan.milp.program import Label, Milp
from loopplan.models.closed_loop_mrp.formulation.variables import Series, Variables
from loopplan.models.closed_loop_mrp.network.arrays import Grid, before, shifted
from loopplan.models.closed_loop_mrp.network.network import Network


def largest_starts(plan: Variables) -> Grid:
    """A start's bound, and its big-M: the ceiling less what must have come earlier, or what its resources take."""
    network, processes = plan.network, plan.network.processes
    ceiling = network.items.ceiling[processes.item, None]
    earlier = shifted(before(plan.needs.sure)[processes.item], -processes.lead_time)
    most = np.where(processes.is_lot[:, None], ceiling - earlier, plan.needs.most_returns[processes.item])
    most = np.minimum(most, processes.useful[:, None])
    return most if plan.milp.elastic else np.minimum(most, _fitting_resources(network))


def _fitting_resources(network: Network) -> Grid:
    """What would fit in each period if the process had its resources to itself."""
    resources, runs, setups = network.resources, network.runs.arcs, network.sets_up.arcs
    room = resources.most_load - resources.run_time - resources.setup_time
    setup_time = dict(
        zip(zip(setups.source.tolist(), setups.target.tolist(), strict=True), setups.quantity, strict=True)
    )
    fitting = np.full(network.processes.firm.shape, np.inf)
    for process, resource, each, lag in zip(runs.source, runs.target, runs.quantity, runs.lag, strict=True):
        time = room[resource, lag:] - (0 if lag else setup_time.get((process, resource), 0))
        fitting[process, : len(time)] = np.minimum(fitting[process, : len(time)], np.maximum(0, time / each))
    return fitting


def add_starts(plan: Variables, process: int, largest: Grid) -> None:
    processes = plan.network.processes
    sizing = processes.sizing(process)
    largest = np.where(np.isinf(largest), largest, sizing.fitting(np.minimum(largest, 1e30) * (1 + 1e-12)))
    free: Series = []
    for period, (is_open, firm, most) in enumerate(
        zip(processes.is_open[process].tolist(), processes.firm[process].tolist(), largest.tolist(), strict=True)
    ):
        if is_open and most > NOTHING:
            free.append(_add_lots(plan, process, period, most))
        elif firm and not is_open:
            _add_exact_lot(plan, process, period, firm)
        if firm:
            _add_firm_order(plan, process, period, firm)
    ceiling = (
        plan.network.items.ceiling[processes.item[process]] if processes.is_lot[process] else processes.useful[process]
    )
    _add_multiples(plan.milp, free, float(sizing.step), float(ceiling))
    plan.totals.started[process], plan.totals.lots[process] = total(plan.starts[process]), total(plan.lots[process])
    plan.totals.early[process] = weighted(zip(plan.network.periods_left.tolist(), plan.starts[process], strict=True))


def _label(network: Network, process: int, period: int) -> Label:
    item = network.processes.item[process]
    return Label("setup", (network.items.kind[item], network.items.id[item]), period + 1, process)


def _add_lots(plan: Variables, process: int, period: int, most: float) -> Linear:
    """A binary only for a setup or a minimum, and a count only where one lot may not be enough."""
    milp, network = plan.milp, plan.network
    quantity = plan.starts[process][period] = milp.quantity(most)
    if network.has_choice[process]:
        least, largest = float(network.processes.least[process]), float(network.processes.most[process])
        setup = milp.setup(quantity, _label(network, process, period), least=least)
        plan.setups[process][period] = plan.lots[process][period] = setup
        if most > largest:
            more = math.ceil(most / largest - 1e-9) - 1
            further = milp.quantity(more, whole=True)
            lots = plan.lots[process][period] = setup + further
            milp.require(further <= more * setup)
            milp.require(quantity <= largest * lots)
            milp.require(quantity >= least * lots)
    return quantity


def _add_exact_lot(plan: Variables, process: int, period: int, firm: float) -> None:
    """A frozen or exact order, or one that ends after the horizon, is one lot whatever the lot rules."""
    quantity = plan.starts[process][period] = plan.milp.quantity(firm, least=0 if plan.bending.firm_shortfall else firm)
    if plan.network.has_choice[process]:
        setup = plan.milp.setup(quantity, _label(plan.network, process, period))
        plan.setups[process][period] = plan.lots[process][period] = setup


def _add_firm_order(plan: Variables, process: int, period: int, firm: float) -> None:
    if plan.bending.firm_shortfall:
        plan.totals.unfirm[process] += plan.milp.excess(firm - plan.starts[process][period])
    else:
        plan.milp.require(plan.starts[process][period] >= firm)


def _add_multiples(milp: Milp, starts: Series, step: float, most: float) -> None:
    """Each start is a whole number of steps.

    What is whole is the running total. A branch on one lot only moves its fraction to the next period.
    """
    earlier = ZERO
    for start in starts if step else ():
        so_far = milp.quantity(min(most, milp.range_of(step * earlier + start)[1]) / step + 1e-7, whole=True)
        milp.require(step * so_far == step * earlier + start)
        earlier = so_far


def add_ceilings(plan: Variables) -> None:
    network = plan.network
    by_item: dict[int, Series] = {}
    for process in network.lot_processes.tolist():
        by_item.setdefault(int(network.processes.item[process]), []).append(plan.totals.started[process])
    for item, started in by_item.items():
        if (ceiling := float(network.items.ceiling[item])) < math.inf:
            plan.milp.require(total(started) <= ceiling)


def forbid_needless_lots(plan: Variables, process: int) -> None:
    """For a search that gains by spending: a start is counted as the fewest lots that hold it."""
    largest = float(plan.network.processes.most[process])
    for start, lots in zip(plan.starts[process], plan.lots[process], strict=True):
        if len(lots.terms) > 1:
            plan.milp.require(start >= largest * (lots - 1) + 1e-3)
