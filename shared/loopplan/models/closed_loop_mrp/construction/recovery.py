"""Which returns to recover, how and when: each grade goes to its most rewarding option first."""

import math
from collections.abc import Callable

import numpy as np

from loopplan.models.closed_loop_mrp.network.arrays import Grid, Vector, least_from_now_on, most_so_far, ranks_within
from loopplan.models.closed_loop_mrp.network.flows import Arcs
from loopplan.models.closed_loop_mrp.network.network import Network
from loopplan.models.closed_loop_mrp.network.totals import Totals


class Recovery:
    """`explode` gives the starts of all processes, lot for lot, around given starts of recovery."""

    def __init__(self, network: Network, prices: Totals, value: Vector, explode: Callable[[Grid], Grid]) -> None:
        self.network, self.prices, self.value, self.explode = network, prices, value, explode
        items, queues = network.items, network.queues
        self.starts = np.zeros(network.processes.firm.shape)
        served = queues.demand.copy()
        served[:, 0] += queues.opening
        # All that has come back by each period, less what has been taken.
        self.returns = (items.receipts + network.brings_back.of(served)).cumsum(axis=1)
        self.options = np.flatnonzero(~network.processes.is_lot & network.processes.is_open.any(axis=1))

    def run(self) -> Grid:
        waiting = self.options
        while len(waiting):
            self._look_at_lots()
            gains = np.array([self._gain(option) for option in waiting.tolist()])
            order = np.argsort(-gains, kind="stable")[: np.count_nonzero(gains >= 0)]
            waiting, gains = waiting[order], gains[order]
            is_best = ranks_within(self.network.processes.item[waiting]) == 0
            # What restores a product lessens the need for its parts, so it is planned before they are recovered.
            restores = self.network.processes.action[waiting] != "disassemble"
            now = is_best & restores if (is_best & restores).any() else is_best
            for option, gain in zip(waiting[now].tolist(), gains[now].tolist(), strict=True):
                self._replace_lots(option, gain)
            waiting = waiting[~now]
        self._clear_surplus()
        return self.starts

    def _look_at_lots(self) -> None:
        """What new lots bring and how they load the resources, as recovery stands."""
        network, lots = self.network, self.explode(self.starts)
        self.replaceable = network.makes.of(np.maximum(0, lots - network.processes.firm)).cumsum(axis=1)
        self.load = network.runs.of(self.starts + network.processes.firm)

    def _arcs(self, option: int) -> tuple[Arcs, Arcs, Arcs]:
        network = self.network
        gives, takes, runs = (flow.leaving(np.array([option])) for flow in (network.gives, network.takes, network.runs))
        return gives, takes, runs

    def _gain(self, option: int) -> float:
        """On one unit, counting what it gives as far as that is wanted. Minus infinity if none of it is."""
        gives, takes, _ = self._arcs(option)
        returns, wanted = self.network.processes.item[option], self.replaceable[gives.target, -1]
        if not (wanted.any() and self.returns[returns, -1] > 0):
            return -math.inf
        amount = min(self.returns[returns, -1], (wanted / gives.quantity).max())
        given = np.minimum(gives.quantity, wanted / amount) @ self.value[gives.target]
        spared = min(self.prices.stock[returns] * self.network.periods / 4, max(0, self._clearing_price(returns)))
        return float(given + spared - takes.quantity @ self.value[takes.target] - self.prices.started[option])

    def _clearing_price(self, returns: int) -> float:
        return float(self.prices.started[self.options[self.network.processes.item[self.options] == returns]].min())

    def _replace_lots(self, option: int, gain: float) -> None:
        """Just in time for the most valuable thing that it gives."""
        gives, _, _ = self._arcs(option)
        periods, returns = self.network.periods, self.network.processes.item[option]
        wanted = self.replaceable[gives.target]
        worth = np.minimum(gives.quantity * self.returns[returns, -1], wanted[:, -1]) * (
            self.value[gives.target] + 1e-9
        )
        main = int(worth.argmax())
        due = np.minimum(periods - 1, np.arange(periods) + gives.lag[main])
        # What is needed before the first start can end is left to the lots.
        needed = (wanted[main, due] - (wanted[main, gives.lag[main] - 1] if gives.lag[main] else 0)) / gives.quantity[
            main
        ]
        starts = self._schedule(option, needed, gain)
        for target, quantity, lag in zip(gives.target, gives.quantity, gives.lag, strict=True):
            brought = quantity * np.concatenate([np.zeros(lag), starts[: periods - lag]]).cumsum()
            self.replaceable[target] = most_so_far(np.maximum(0, self.replaceable[target] - brought)[None])[0]

    def _clear_surplus(self) -> None:
        """Returns that nobody needs go as soon as they come, by the cheapest way, where that beats keeping them."""
        prices, left = self.prices, self.network.periods_left
        self.load = self.network.runs.of(self.explode(self.starts))
        gains = {}
        for option in self.options.tolist():
            gives, takes, _ = self._arcs(option)
            holding = prices.stock[self.network.processes.item[option]] - gives.quantity @ prices.stock[gives.target]
            gains[option] = holding * left - prices.started[option] - takes.quantity @ self.value[takes.target]
        for option in sorted(gains, key=lambda option: -gains[option].mean()):
            # Where holding has no real price, returns are kept rather than destroyed for nothing.
            if (pays := gains[option] > 2 * prices.stock.min() * left).any():
                needed = np.where(pays, np.inf, 0)
                self._schedule(option, needed, float(gains[option][pays].mean()), looks_ahead=False)

    def _schedule(self, option: int, needed: Vector, gain: float, *, looks_ahead: bool = True) -> Vector:
        """Starts that follow a running total of need as far as returns and time allow, in batches worth their setup."""
        network, processes, periods = self.network, self.network.processes, self.network.periods
        returns, step, (_, _, runs) = processes.item[option], float(processes.step[option]), self._arcs(option)
        available = least_from_now_on(self.returns[returns, None])[0].tolist()
        overtime = runs.quantity @ self.prices.overtime[runs.target]
        limit = (network.resources.most_load if overtime < gain else network.resources.capacity)[runs.target]
        fitting = ((limit - self.load[runs.target]) / runs.quantity[:, None]).min(axis=0, initial=np.inf).tolist()
        setup, rate = self.prices.lots[option], min(available[-1], needed.max()) / periods
        every = min(
            periods,
            max(1, round(math.sqrt(2 * setup / (self.prices.stock[returns] * rate + gain * rate / periods + 1e-30)))),
        )
        starts, taken, passed, last = np.zeros(periods), 0.0, 0.0, -periods
        for period in np.flatnonzero(processes.is_open[option]).tolist():
            wanted = needed[min(periods - 1, period + every - 1) if looks_ahead else period] - passed
            quantity = min(wanted, available[period] - taken, fitting[period])
            quantity = step * math.floor(quantity / step + 1e-9) if step else quantity
            if period - last >= every and quantity > 0 and gain * quantity >= setup:
                starts[period], taken, passed, last = quantity, taken + quantity, passed + quantity, period
            passed = max(passed, needed[period]) if looks_ahead else passed
        self.starts[option] += starts
        self.returns[returns] -= starts.cumsum()
        self.load[runs.target] += runs.quantity[:, None] * starts
        return starts
