"""A part whose purpose is to lessen a shortfall. Money only breaks its ties, so it can do without most setups."""

import dataclasses

import numpy as np

from loopplan.milp.linear import Linear, total, weighted
from loopplan.models.closed_loop_mrp.formulation.programme import Programme
from loopplan.models.closed_loop_mrp.network.course import Course
from loopplan.models.closed_loop_mrp.network.network import Network
from loopplan.models.closed_loop_mrp.network.totals import Shortfalls, Totals

# How much each shortfall counts beside the one before it: enough that it does not grow needlessly.
_LATER = 0.03


def without_soft_setups(network: Network) -> Network:
    """A setup stays a choice only where its time counts against a hard capacity."""
    arcs, has_setup = network.sets_up.arcs, np.zeros(len(network.processes), bool)
    has_setup[arcs.source[np.isfinite(network.resources.most_load).any(axis=1)[arcs.target]]] = True
    return dataclasses.replace(network, processes=dataclasses.replace(network.processes, has_setup=has_setup))


def new_setups(programme: Programme, course: Course, prices: Totals) -> Linear:
    """In place of the setups that were left out: a start where the plan has none pays as if its lot were a usual one."""
    usual = np.maximum(course.totals.started / np.maximum(1, course.totals.lots), 1)
    price = (prices.lots / usual * ~programme.network.has_choice)[:, None] * (course.starts == 0)
    return weighted((price[process, period], programme.variables.starts[process][period]) for process, period in np.argwhere(price))


def change_in_shortfalls(programme: Programme, own: Shortfalls, tier: int) -> Linear:
    """As a share of the one to be lessened."""
    measures = Shortfalls.measures(programme.network)
    return total(
        _LATER ** (later - tier) * (programme.measure(measures[later]) - own[later]) / (max(own[tier], own[later]) or 1)
        for later in range(tier, len(own))
    )
