"""A network's rules, subject by subject, and the way between a solver's values and a schedule."""

import itertools

import numpy as np

from loopplan.figures import NOTHING, snapped_array
from loopplan.milp.linear import Linear, weighted
from loopplan.milp.program import Label, Milp, ValueOf
from loopplan.models.closed_loop_mrp.formulation import accounts, lots, resources, stocks
from loopplan.models.closed_loop_mrp.formulation.cuts import Covers
from loopplan.models.closed_loop_mrp.formulation.variables import Series, Variables
from loopplan.models.closed_loop_mrp.network.arrays import Grid, Mask, Vector
from loopplan.models.closed_loop_mrp.network.course import Course
from loopplan.models.closed_loop_mrp.network.network import Network, Schedule
from loopplan.models.closed_loop_mrp.network.totals import Shortfalls, Totals


class Programme:
    def __init__(self, milp: Milp, network: Network, bending: Shortfalls) -> None:
        self.milp, self.network = milp, network
        self.variables = plan = Variables(milp, network, bending)
        largest = lots.largest_starts(plan)
        # An order on an account is bounded by what the other processes hand in, so it comes after them.
        on_account = network.accounts.order[~network.accounts.is_plain]
        for process in np.setdiff1d(np.arange(len(network.processes)), on_account).tolist():
            lots.add_starts(plan, process, largest[process])
        accounts.add_accounts(plan, largest)
        lots.add_ceilings(plan)
        served = stocks.add_backlog(plan)
        stocks.add_allowances(plan)
        stocks.add_stock_balance(plan, served)
        stocks.add_safety_stock(plan)
        resources.add_capacities(plan)
        self.totals: Series = list(itertools.chain.from_iterable(plan.totals))
        for measure, most in zip(Shortfalls.measures(network), bending, strict=True):
            if 0 < most < np.inf:
                milp.hold(self.measure(measure), most, give=1e-9 * max(10, most))
        if milp.setups:
            milp.separate(Covers(plan))

    def measure(self, weights: Vector) -> Linear:
        """A weighted sum of the totals."""
        used = np.flatnonzero(weights)
        return weighted(zip(weights[used].tolist(), map(self.totals.__getitem__, used.tolist()), strict=True))

    def forbid_padding(self, tempting: Mask) -> None:
        """These totals may count nothing that the plan does not do."""
        for column in sorted(self.measure(tempting.astype(float)).terms):
            self.milp.forbid_padding(column)
        for process in np.flatnonzero(Totals.split(self.network, tempting).lots).tolist():
            lots.forbid_needless_lots(self.variables, process)

    def choices_in(self, course: Course) -> dict[int, float]:
        """Values by column that lead the solver to this plan, or to a better one with the same setups."""
        plan, choices = self.variables, {}
        has_steps = (self.network.processes.step > 0).tolist()
        for process, quantities in enumerate(course.starts.tolist()):
            for quantity, start, setup in zip(quantities, plan.starts[process], plan.setups[process], strict=True):
                if setup is not None and setup.terms:
                    choices[setup.column] = float(quantity > NOTHING)
                if has_steps[process] and start.terms:
                    choices[start.column] = quantity
        return choices | {batch.column: float(course.recycled[key] > 0) for key, batch in plan.batches.items()}

    def labelled(self, choices: dict[int, float]) -> dict[Label, float]:
        return {label: choices[column] for column, label in self.milp.labels.items() if column in choices}

    def schedule(self, value: ValueOf) -> Schedule:
        """Free of the solver's noise: a multiple is exactly one, and next to nothing is nothing."""
        network, processes = self.network, self.network.processes

        def read(rows: list[Series]) -> Grid:
            amounts = np.array([[value(amount) for amount in row] for row in rows], float).reshape(-1, network.periods)
            return snapped_array(np.maximum(0, amounts))

        starts, batches = read(self.variables.starts), np.zeros(network.accounts.gathered.shape, bool)
        starts = np.where(processes.is_open, processes.sizing().round_off(starts), starts) * (starts > NOTHING)
        for key, batch in self.variables.batches.items():
            batches[key] = value(batch) > 0.5
        backlog = read(self.variables.backlog)
        return Schedule(starts, backlog * (backlog > 3 * NOTHING), batches)
