"""A planner's changes as rows of the request: firm orders, demand and capacities."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from loopplan.core.changes import CapacityChange, Changes, DemandChange, OrderChange
from loopplan.core.desk import Lookup, Tables
from loopplan.errors import Fault, InvalidRequest, Path
from loopplan.figures import NOTHING, tidy
from loopplan.models.closed_loop_mrp.data.schema import Data
from loopplan.schema.rows import grouped
from loopplan.solving.plan import Row
from loopplan.wording import listed, quoted, unknown

Key = tuple[Any, ...]


def is_product(lookup: Lookup, item: str) -> bool:
    return bool(lookup.rows("data.products", product=[item]))


def altered_tables(data: Data, given: Mapping[str, Any], changes: Changes) -> Tables:
    """Each change is about the request as it was, so two orders can swap their periods."""
    firm = _Lines(given.get("firm_orders"), data.firm_orders, "product", "route", "period")
    demand = _Lines(given.get("demand"), data.demand, "product", "order", "period")
    capacities = _Lines(given.get("capacities"), data.capacities, "resource", "period")
    if faults := list(_faults(data, changes, demand)):
        raise InvalidRequest(faults)
    for order in (order for order in changes.orders if order.to_period):
        _reopen(firm, (order.item, _route(data, order), order.to_period))
    for order in changes.orders:
        _change_order(firm, order, _route(data, order))
    for line in changes.demand:
        _change_demand(demand, line)
    for each in changes.capacities:
        capacities.replace(_capacity_key(each), [vars(each)])
    tables = {"firm_orders": firm, "demand": demand, "capacities": capacities}
    return {name: lines.rows() for name, lines in tables.items() if lines.is_altered}


class _Lines:
    """A table as it was given. What replaces the rows of a key stands where the first of them stood."""

    def __init__(self, given: list[Row] | None, read: Sequence[Any], *key: str) -> None:
        # A row that is dated after the horizon is read as nothing in the last period, but is not of that period.
        self._keyed = [
            (None if row.get("date") and not getattr(own, "quantity", 1) else tuple(getattr(own, k) for k in key), row)
            for row, own in zip(given or (), read, strict=True)
        ]
        self._by_key = grouped(self._keyed, lambda keyed: keyed[0])
        self._replaced: dict[Any, list[Row]] = {}

    @property
    def is_altered(self) -> bool:
        return bool(self._replaced)

    def of(self, key: Key) -> list[Row]:
        return [row for _, row in self._by_key[key]]

    def replace(self, key: Key, rows: list[Row]) -> None:
        self._replaced[key] = rows

    def rows(self) -> list[Row]:
        waiting, rows = dict(self._replaced), list[Row]()
        for key, row in self._keyed:
            rows += waiting.pop(key, []) if key in self._replaced else [row]
        return rows + [row for new in waiting.values() for row in new]


def _reopen(lines: _Lines, key: Key) -> None:
    """An order may move to where an earlier change left nothing to start."""
    lines.replace(key, [row for row in lines.of(key) if row["quantity"]])


def _change_order(lines: _Lines, change: OrderChange, route: str) -> None:
    """Rows that were firm keep their ids, as far as the quantity goes. The rest is new to the ERP."""
    key, period, left = (change.item, route, change.period), change.to_period or change.period, change.quantity
    new = {"product": change.item, "route": route, "period": period, "placed": False}
    rows = []
    for row in [*lines.of(key), new | {"quantity": left}]:
        if (quantity := min(row["quantity"], left)) > NOTHING:
            rows.append(_in_period(row, period) | {"quantity": tidy(quantity), "exact": change.exact})
            left -= quantity
    closed = {period} if change.exact and not rows else set()
    for each in sorted(closed | {change.period} - {period}):
        rows.append(new | {"period": each, "quantity": 0, "exact": True})
    lines.replace(key, rows)


def _change_demand(lines: _Lines, change: DemandChange) -> None:
    """A new quantity is that of all lines with the key together."""
    key, order = _demand_key(change), {"order": change.order} if change.order else {}
    rows = lines.of(key) or [{"product": change.item, "period": change.period} | order]
    if change.quantity is not None:
        rows = [rows[0] | {"quantity": tidy(change.quantity)}]
    if change.to_period not in (None, change.period):
        rows = [_in_period(row, change.to_period) for row in rows]
    lines.replace(key, rows)


def _in_period(row: Row, period: int | None) -> Row:
    return {name: cell for name, cell in row.items() if name != "date"} | {"period": period}


def _route(data: Data, change: OrderChange) -> str:
    return change.route or next(iter(data.routes_of.get(change.item, [""])))


def _demand_key(change: DemandChange) -> Key:
    return change.item, change.order, change.period


def _capacity_key(change: CapacityChange) -> Key:
    return change.resource, change.period


def _faults(data: Data, changes: Changes, demand: _Lines) -> Iterator[Fault]:
    for path, change in _numbered(changes):
        for name in ("period", "to_period"):
            if (period := getattr(change, name, None) or 0) > data.periods:
                yield Fault((*path, name), f"Period {period} is past the last, {data.periods}.")
        if isinstance(change, CapacityChange):
            if change.resource not in data.resource:
                yield Fault((*path, "resource"), unknown("resource", change.resource, data.resource))
        elif change.item not in data.product:
            is_material = change.item in data.material
            detail = f"{quoted(change.item)} is a material, which has neither firm orders nor demand."
            yield Fault((*path, "item"), detail if is_material else unknown("item", change.item, data.product))
        elif isinstance(change, OrderChange):
            yield from _route_faults(data, change, (*path, "route"))
        elif change.quantity is None and not demand.of(_demand_key(change)):
            yield Fault((*path, "quantity"), "There is no such line to move. Give a quantity to add one.")
    yield from _repeats("orders", ((each.item, _route(data, each), each.period) for each in changes.orders))
    yield from _repeats("demand", map(_demand_key, changes.demand))
    yield from _repeats("capacities", map(_capacity_key, changes.capacities))


def _numbered(changes: Changes) -> Iterator[tuple[Path, Any]]:
    return (((name, index), change) for name, own in vars(changes).items() for index, change in enumerate(own))


def _route_faults(data: Data, change: OrderChange, path: Path) -> Iterator[Fault]:
    routes = data.routes_of[change.item]
    if change.route is None and len(routes) > 1:
        yield Fault(path, f"{quoted(change.item)} has several routes. Use {listed(map(quoted, routes), 'or')}.")
    elif change.route is not None and change.route not in routes:
        yield Fault(path, unknown("route", change.route, routes))


def _repeats(name: str, keys: Iterable[Key]) -> Iterator[Fault]:
    seen: set[Key] = set()
    for index, key in enumerate(keys):
        if key in seen:
            yield Fault((name, index, "period"), "An earlier change is about the same thing in this period.")
        seen.add(key)
