"""The customers of each future, and what they are owed."""

import numpy as np

from loopplan.core.futures import Draws, Futures
from loopplan.models.closed_loop_mrp.network.arrays import Grid
from loopplan.models.closed_loop_mrp.trial.factory import Factory


class Customers:
    """`demand` and `owed` are by queue, period and future."""

    def __init__(self, factory: Factory, held_back: Grid, futures: Futures) -> None:
        self._queues, self._held_back = factory.network.queues, held_back
        ranks = factory.network.queue_ranks
        self._heaviest_first = [np.flatnonzero(ranks == rank) for rank in np.unique(ranks)]
        self.demand = _demand(factory, futures)
        self.owed = np.zeros_like(self.demand)

    def servable(self, period: int, stock: Draws) -> Draws:
        return self._take(period, stock.copy())[1]

    def serve(self, period: int, stock: Draws) -> Draws:
        """What each queue gets, which is taken out of the stock."""
        wanted, served = self._take(period, stock)
        self.owed[:, period] = wanted - served
        return served

    def _take(self, period: int, stock: Draws) -> tuple[Draws, Draws]:
        wanted = self.demand[:, period] + (self.owed[:, period - 1] if period else self._queues.opening[:, None])
        served = np.zeros_like(wanted)
        for queues in self._heaviest_first:
            items = self._queues.item[queues]
            served[queues] = np.clip(stock[items] - self._held_back[queues, period, None], 0, wanted[queues])
            stock[items] -= served[queues]
        return wanted, served


def _demand(factory: Factory, futures: Futures) -> Draws:
    """In each future, the orders that come consume the forecast that comes."""
    data, queue = factory.data, factory.index.queue
    shape = len(queue), data.periods
    demand = futures.added_up(shape, (((queue[r.product, r.weight], r.period - 1), r.quantity) for r in data.demand))
    if data.forecast:
        left = futures.added_up(shape, (((queue[r.product, 1], r.period - 1), r.quantity) for r in data.forecast))
        for (product, _), row in queue.items():
            if (product, 1) in queue:
                left[queue[product, 1]] -= demand[row]
        demand += np.maximum(0, left)
    return demand
