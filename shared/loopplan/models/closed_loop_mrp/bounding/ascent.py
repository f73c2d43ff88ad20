"""Finding prices at which the relaxation gives a high bound."""

import itertools
from collections.abc import Iterator

import numpy as np

from loopplan.models.closed_loop_mrp.bounding.relaxation import Relaxation, Tolls
from loopplan.models.closed_loop_mrp.construction import prices as pricing
from loopplan.models.closed_loop_mrp.network.arrays import folded
from loopplan.models.closed_loop_mrp.network.course import Course
from loopplan.models.closed_loop_mrp.network.totals import Totals

K=dict(step=.2,decay=20,b1=.7,b2=.95,theta=1,last=.3,s0=3,ss=1,h0=0,mu=.005,val=1)
def bounds(course: Course, prices: Totals) -> Iterator[float]:
    """Without end: a bound on plans that bend no more than this one.

    Each price moves by the running mean of its own rule's breach, over the running root mean square. Subgradient steps
    of one length for all would not do: the rules are in units of their own, and sizes differ a thousandfold.
    """
    relaxation = Relaxation(course.network, prices, course.shortfalls)
    tolls, paces, highest = _first_tolls(relaxation, course)
    means, squares = ([np.zeros_like(toll) for toll in tolls] for _ in range(2))
    for step in itertools.count(1):
        bound, breaches = relaxation.solve(tolls)
        yield bound
        length = K['step'] / (1 + step / K['decay'])
        for toll, breach, mean, square, pace, most in zip(tolls, breaches, means, squares, paces, highest, strict=True):
            mean += (1-K['b1']) * (breach - mean)
            square += max(1 / step, 1-K['b2']) * (breach**2 - square)
            np.clip(toll + length * pace * mean / (np.sqrt(square) + 1e-9), 0, most, out=toll)


def _first_tolls(relaxation: Relaxation, course: Course) -> tuple[Tolls, Tolls, Tolls]:
    """Where the prices start, how fast each may move, and how high it may go."""
    network, prices = relaxation.network, relaxation.prices
    items, periods, resources = network.items, network.periods, network.resources
    value = pricing.values(network, pricing.usable(network, prices), course.started_of_items > 0)*K['val']
    setups = np.bincount(network.processes.item, prices.lots * course.totals.lots, len(items))
    dearest = pricing.values(network, pricing.usable(network, prices)) + setups / np.maximum(1e-9, course.started_of_items)
    pace = np.where(prices.stock > 0, prices.stock, dearest / (4 * periods)) * ~relaxation.is_returns
    stock, stock_pace = np.zeros((len(items), periods)), np.repeat(pace[:, None], periods, axis=1)
    stock += K['h0']*prices.stock[:,None]*~relaxation.is_returns[:,None]
    stock[:, -1] = K['theta']*value * ~relaxation.is_returns
    stock_pace[:, -1] += K['last']*0.1*dearest* ~relaxation.is_returns
    behind = np.where(relaxation.is_excused, K['s0'] * pace[:, None], 100 * (dearest + pace * periods)[:, None])
    runs = network.runs.arcs
    hourly = folded(np.maximum, pace[network.processes.item[runs.source]] / runs.quantity, runs.target, len(resources), 0)
    hourly = np.bincount(runs.target, (pace[network.processes.item]*course.totals.started)[runs.source], len(resources))/np.maximum(1e-9,course.run_time.sum(axis=1))
    no_load = np.zeros(resources.capacity.shape)
    most_load = np.where(np.isinf(resources.most_overtime), prices.overtime, np.inf)[:, None] + no_load
    overdue = dearest[network.queues.item].max(initial=0) * bool(course.shortfalls.overdue)
    return (
        Tolls(stock, behind, no_load.copy(), prices.idle[:, None] * (course.idle > 0), np.array([overdue])),
        Tolls(stock_pace, K['ss']*pace[:, None] * relaxation.is_excused, (K['mu']*50*hourly+prices.idle)[:, None] + no_load, prices.idle[:, None] + no_load, np.array([overdue])),
        Tolls(np.inf, np.inf, np.where(relaxation.is_limited, most_load, 0), prices.idle[:, None] * relaxation.is_limited, np.inf),
    )
