"""A part of a network is a network too: some processes in some periods, with the rest of a plan taken as given."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from loopplan.models.closed_loop_mrp.network.arrays import Grid, Indices, before
from loopplan.models.closed_loop_mrp.network.course import Course
from loopplan.models.closed_loop_mrp.network.network import Accounts, Network, Queues, Schedule
from loopplan.models.closed_loop_mrp.network.totals import Totals


@dataclass(frozen=True, eq=False)
class Part:
    """`course` is the part's own share of the plan from which it was cut. The rows say where it lies in the whole."""

    course: Course
    processes: Indices
    queues: Indices
    accounts: Indices
    periods: slice
    columns: Indices  # of its totals

    @property
    def network(self) -> Network:
        return self.course.network

    def put_into(self, whole: Schedule, own: Schedule) -> Schedule:
        """The plan may have moved on since the part was cut, so its stocks and loads need checking afterwards."""
        starts, backlog, batches = whole.starts.copy(), whole.backlog.copy(), whole.batches.copy()
        processes, cells = self.network.processes, (self.processes, self.periods)
        starts[cells] = np.where(processes.is_open | (processes.firm > 0), own.starts, starts[cells])
        backlog[self.queues, self.periods], batches[self.accounts, self.periods] = own.backlog, own.batches
        return Schedule(starts, backlog, batches)


def cut_part(course: Course, processes: Indices, first: int, end: int) -> Part:
    """The processes may start anew from period `first` up to `end`. The part lasts as long as that has effects."""
    whole = course.network
    accounts = _accounts_touched(whole, processes)
    processes = np.union1d(processes, whole.accounts.order[accounts])
    items = np.unique(
        np.concatenate([flow.leaving(processes).target for flow in (whole.makes, whole.gives, whole.takes)])
    )
    queues = np.flatnonzero(np.isin(whole.queues.item, items))
    returning = whole.brings_back.leaving(queues)
    items = np.union1d(items, returning.target)
    resources = np.union1d(whole.runs.leaving(processes).target, whole.sets_up.leaving(processes).target)
    # Waste and accounts carry any change on to the end of the horizon.
    settled = whole.periods if len(accounts) else min(whole.periods, end + whole.processes.lead_time[processes].max())
    periods = slice(first, min(whole.periods, settled + returning.lag.max(initial=0)))

    is_free = (
        np.arange(first, periods.stop)
        < np.where(np.isin(processes, whole.accounts.order[accounts]), settled, end)[:, None]
    )
    schedule = Schedule(
        course.starts[processes, periods] * is_free,
        course.backlog[queues, periods],
        course.recycled[accounts, periods] > 0,
    )
    bare = Network(
        periods.stop - first,
        whole.items.take(items, periods, opening=before(course.stock[items], whole.items.opening[items])[:, first]),
        whole.processes.take(
            processes,
            periods,
            item=np.searchsorted(items, whole.processes.item[processes]),
            is_open=whole.processes.is_open[processes, periods] & is_free,
            firm=whole.processes.firm[processes, periods] * is_free,
        ),
        _queues(course, queues, items, periods, settled),
        whole.resources.take(resources, periods),
        _accounts(course, accounts, items, processes, periods),
        **{name: getattr(whole, name).within(processes, items, periods) for name in ("makes", "gives", "takes")},
        **{name: getattr(whole, name).within(processes, resources, periods) for name in ("runs", "sets_up")},
        **{
            name: getattr(whole, name).within(processes, accounts, periods)
            for name in ("gathers", "retires", "salvages")
        },
        brings_back=whole.brings_back.within(queues, items, periods),
        tail=whole.periods - periods.stop + whole.tail,
    )
    network = _with_the_rest(Course(bare, schedule), course, items, resources, accounts, periods)
    rows = Totals.by_subject(processes, items, queues, resources, accounts)
    columns = np.concatenate([each[row] for each, row in zip(Totals.columns(whole), rows, strict=True)])
    return Part(Course(network, schedule), processes, queues, accounts, periods, columns)


def _accounts_touched(whole: Network, processes: Indices) -> Indices:
    accounts = whole.accounts
    is_touched = np.isin(accounts.item, whole.takes.leaving(processes).target) | np.isin(accounts.order, processes)
    is_touched[whole.salvages.leaving(processes).target] = True
    return np.flatnonzero(is_touched & ~accounts.is_plain)


def _queues(course: Course, queues: Indices, items: Indices, periods: slice, settled: int) -> Queues:
    """From the last period that the part's processes reach, the backlog is the plan's again."""
    whole, backlog = course.network, course.backlog[queues]
    is_held = (np.arange(whole.periods) >= settled - 1) & (settled < whole.periods)
    return whole.queues.take(
        queues,
        periods,
        item=np.searchsorted(items, whole.queues.item[queues]),
        opening=before(backlog, whole.queues.opening[queues])[:, periods.start],
        least=np.where(is_held, backlog, whole.queues.least[queues])[:, periods],
        most=np.where(is_held, backlog, whole.queues.most[queues])[:, periods],
    )


def _accounts(course: Course, accounts: Indices, items: Indices, processes: Indices, periods: slice) -> Accounts:
    whole = course.network.accounts
    return whole.take(
        accounts,
        periods,
        item=np.searchsorted(items, whole.item[accounts]),
        order=np.searchsorted(processes, whole.order[accounts]),
        opening_balance=before(course.balance, whole.opening_balance)[accounts, periods.start],
        opening_waste=before(course.waste_stock, whole.opening_waste)[accounts, periods.start],
    )


def _with_the_rest(
    alone: Course, course: Course, items: Indices, resources: Indices, accounts: Indices, periods: slice
) -> Network:
    """Whatever happens in the whole plan but not in the part `alone` becomes a given of the part."""
    part, whole = alone.network, course.network
    stock = course.stock[items]

    def rest(name: str, rows: Indices) -> Grid:
        return np.asarray(getattr(course, name)[rows, periods] - getattr(alone, name))

    change = (stock - before(stock, whole.items.opening[items]))[:, periods] - alone.change
    change[part.accounts.item] -= part.accounts.recovered_share[:, None] * rest("recycled", accounts)
    least = part.items.least.copy()
    if periods.stop < whole.periods:
        # The part may use up only what later periods can spare.
        spare = np.maximum(0, stock - np.maximum(whole.items.floor[items], whole.items.least[items]))[:, periods.stop :]
        least[:, -1] = np.maximum(least[:, -1], stock[:, periods.stop - 1] - spare.min(axis=1))
    ceiling = np.maximum(0, part.items.ceiling - course.started_of_items[items]) + alone.started_of_items
    return dataclasses.replace(
        part,
        items=dataclasses.replace(part.items, receipts=part.items.receipts + change, least=least, ceiling=ceiling),
        resources=dataclasses.replace(
            part.resources,
            run_time=part.resources.run_time + rest("run_time", resources),
            setup_time=part.resources.setup_time + rest("setup_time", resources),
        ),
        accounts=dataclasses.replace(
            part.accounts,
            handed_in=part.accounts.handed_in + rest("handed_in", accounts),
            gathered=part.accounts.gathered + rest("gathered", accounts),
        ),
    )
