"""The items, queues, resources and accounts of a request's network, and what they cost."""

import graphlib
import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from loopplan.models.closed_loop_mrp.data.ceilings import production_ceilings
from loopplan.models.closed_loop_mrp.data.rows import Item, Material, or_zero
from loopplan.models.closed_loop_mrp.data.salvage import Salvage
from loopplan.models.closed_loop_mrp.data.schema import Data, ReturnKey, Series
from loopplan.models.closed_loop_mrp.network.arrays import Grid, Vector
from loopplan.models.closed_loop_mrp.network.flows import Arc
from loopplan.models.closed_loop_mrp.network.network import (
    MATERIAL,
    PRODUCT,
    RETURNS,
    Accounts,
    Items,
    Queues,
    Resources,
)
from loopplan.models.closed_loop_mrp.network.totals import Charge
from loopplan.schema.rows import grouped
from loopplan.solving.columns import objects
from loopplan.solving.ledger import is_free


class Index(NamedTuple):
    """Each subject's row. The items are the products, then the stocks of returns, then the materials."""

    product: dict[str, int]
    returns: dict[ReturnKey, int]
    material: dict[str, int]
    account: dict[str, int]
    resource: dict[str, int]
    queue: dict[tuple[str, float], int]

    @classmethod
    def of(cls, data: Data) -> "Index":
        product = _numbered(data.product)
        returns = _numbered(sorted(data.most_returns, key=lambda key: product[key[0]]), len(product))
        material = _numbered(data.material, len(product) + len(returns))
        queue = _numbered(sorted(data.demand_by_weight, key=lambda key: (product[key[0]], -key[1])))
        return cls(product, returns, material, _numbered(data.material), _numbered(data.resource), queue)


def _numbered(keys: Iterable[Any], first: int = 0) -> dict[Any, int]:
    return {key: number for number, key in enumerate(keys, first)}


def _vector(values: Iterable[float]) -> Vector:
    return np.fromiter(values, float)


def _grid(data: Data, series: dict[Any, Series], rows: dict[Any, int], count: int) -> Grid:
    grid = np.zeros((count, data.periods))
    for key in series.keys() & rows.keys():
        grid[rows[key]] = series[key]
    return grid


def items(data: Data, index: Index) -> Items:
    rows: list[Item] = [*data.products, *[Item()] * len(index.returns), *data.materials]
    count, others = len(rows), len(index.returns) + len(data.materials)
    receipts = _grid(data, data.receipts_of, index.product, count) + _grid(data, data.returns_of, index.returns, count)
    receipts += _grid(data, data.material_receipts_of, index.material, count)
    receipts[count - len(data.materials) :] -= opening_scrap_retired(data)
    first_with_floor = [
        *map(data.first_with_floor, data.product),
        *(row.lead_time + 1 for row in rows[len(data.products) :]),
    ]
    has_floor = np.array(data.horizon) >= np.array(first_with_floor)[:, None]
    allowed = np.repeat(
        _vector([*(row.most_backlog for row in data.products), *[0] * others])[:, None], data.periods, 1
    )
    if not data.allow_final_backlog:
        allowed[:, -1] = 0
    ceilings, depths = production_ceilings(data), _depths(data)
    return Items(
        id=objects([*index.product, *(product for product, _ in index.returns), *index.material]),
        kind=np.repeat([PRODUCT, RETURNS, MATERIAL], [len(index.product), len(index.returns), len(index.material)]),
        depth=np.array([*(depths[product] for product in data.product), *[max(depths.values()) + 1] * others]),
        opening=_vector(row.opening_stock for row in rows),
        receipts=receipts,
        least=np.zeros_like(receipts),
        floor=has_floor * _vector(row.safety_stock for row in rows)[:, None],
        is_floor_firm=np.array([row.below_safety_cost is None for row in rows]),
        allowed=allowed,
        ceiling=_vector([*(ceilings[product] for product in data.product), *[math.inf] * others]),
    )


def _depths(data: Data) -> dict[str, int]:
    """A part that recovery uses counts as a component of what that recovery restores, unless this makes a cycle."""
    parents = {product: [line.product for line in data.parents_of[product]] for product in data.product}
    with_recovery = {product: list(above) for product, above in parents.items()}
    for option in data.recovery_options:
        for part in (part for part in data.parts_of[option.option] if part.uses):
            with_recovery[part.component] += option.good_units.keys() - {part.component}
    try:
        order, parents = list(graphlib.TopologicalSorter(with_recovery).static_order()), with_recovery
    except graphlib.CycleError:
        order = [row.product for row in data.parents_first]
    depths: dict[str, int] = {}
    for product in order:
        depths[product] = max((depths[parent] + 1 for parent in parents[product]), default=0)
    return depths


def queues(data: Data, index: Index) -> Queues:
    demand = _grid(data, data.demand_by_weight, index.queue, len(index.queue))
    return Queues(
        item=np.array([index.product[product] for product, _ in index.queue], np.intp),
        weight=_vector(weight for _, weight in index.queue),
        opening=_vector(data.product[product].opening_backlog * (weight == 1) for product, weight in index.queue),
        demand=demand,
        least=np.zeros_like(demand),
        most=np.full_like(demand, math.inf),
    )


def return_arcs(data: Data, index: Index) -> list[Arc]:
    rates = grouped(data.return_rates, lambda rate: rate.product)
    return [
        Arc(queue, index.returns[stock], rate.share, rate.delay)
        for (product, _), queue in index.queue.items()
        for rate in rates[product]
        if (stock := data.stock_of(product, rate.grade)) in index.returns
    ]


def resources(data: Data) -> Resources:
    capacity = np.array(list(data.capacity_of.values()), float).reshape(-1, data.periods)
    return Resources(
        id=objects(data.resource),
        capacity=capacity,
        most_overtime=_vector(row.most_overtime for row in data.resources),
        has_idle_cost=np.array([not is_free(row.idle_cost) for row in data.resources], bool),
        run_time=np.zeros_like(capacity),
        setup_time=np.zeros_like(capacity),
    )


def opening_scrap_retired(data: Data) -> Grid:
    retired = [row.opening_scrap * (row.retiring_in(period) == 0) for row in data.materials for period in data.horizon]
    return _vector(retired).reshape(-1, data.periods)


def is_handed_in(data: Data, row: Material, salvage: dict[str, list[Salvage]]) -> bool:
    is_salvaged = row.recyclable and any(each.material == row.material for found in salvage.values() for each in found)
    return is_salvaged or row.reuse_periods is not None or row.material in data.collections_of


def accounts(data: Data, index: Index, orders: list[int], salvage: dict[str, list[Salvage]]) -> Accounts:
    rows = data.materials
    handed_in = _grid(data, data.collections_of, index.account, len(rows))
    is_special = [row.recyclable or row.balance_limit < math.inf or is_handed_in(data, row, salvage) for row in rows]
    return Accounts(
        item=np.array(list(index.material.values()), np.intp),
        order=np.array(orders, np.intp),
        is_plain=~np.array(is_special, bool),
        opening_balance=_vector(row.opening_balance for row in rows),
        balance_limit=_vector(row.balance_limit for row in rows),
        handed_in=handed_in,
        threshold=_vector(or_zero(row.recycling_threshold) for row in rows),
        recovered_share=_vector(row.recovered_share * row.recyclable for row in rows),
        opening_waste=_vector(or_zero(row.opening_waste) for row in rows),
        gathered=np.zeros_like(handed_in),
        retired=opening_scrap_retired(data),
    )


def charges(data: Data, index: Index, accounts: Accounts) -> Iterator[Charge]:
    for item, product in enumerate(data.products):
        yield Charge("cost", "holding", product.holding_cost, "stock", item)
        yield Charge("cost", "below_safety", or_zero(product.below_safety_cost), "missing", item)
    for (name, _), item in index.returns.items():
        yield Charge("cost", "returns_holding", data.product[name].returns_holding_cost, "stock", item)
    for (name, weight), queue in index.queue.items():
        yield Charge("cost", "backlog", or_zero(data.product[name].backlog_cost), "backlog", queue, weight)
        yield Charge("lateness", "backlog", 1, "backlog", queue, weight)
    for number, resource in enumerate(data.resources):
        yield Charge("cost", "overtime", or_zero(resource.overtime_cost), "overtime", number)
        yield Charge("cost", "idle", resource.idle_cost, "idle", number)
    for account, row in enumerate(data.materials):
        yield from _material_charges(row, account, accounts)


def _material_charges(row: Material, account: int, accounts: Accounts) -> Iterator[Charge]:
    item = accounts.item[account]
    yield Charge("cost", "material_holding", row.holding_cost, "stock", item)
    yield Charge("cost", "below_safety", or_zero(row.below_safety_cost), "missing", item)
    if accounts.is_plain[account]:
        yield Charge("cost", "purchase", row.purchase_cost, "started", accounts.order[account])
        return
    yield Charge("cost", "purchase", row.purchase_cost, "purchased", account)
    yield Charge("cost", "scrap_refining", row.scrap_refining_cost, "retired", account)
    yield Charge("cost", "recycling", or_zero(row.recycling_cost), "recycled", account)
    yield Charge("cost", "recycling_loss", or_zero(row.loss_cost), "recycled", account, or_zero(row.recycling_loss))
