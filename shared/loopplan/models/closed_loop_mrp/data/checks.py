"""Faults and oddities that span several tables. Unknown ids are reported elsewhere, and passed over here."""

import graphlib
import itertools
from collections import defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING

from loopplan.errors import Fault
from loopplan.fuzzy.numbers import adverse
from loopplan.models.closed_loop_mrp.data.routes import Route
from loopplan.wording import counted, figure, first_few, quoted, unknown

if TYPE_CHECKING:
    from loopplan.models.closed_loop_mrp.data.schema import Data

TRY_BEST_EFFORT = "With data.best_effort set to true, the plan that misses least is returned."


def faults(data: "Data") -> Iterator[Fault]:
    for check in (_cycles, _unknown_routes, _lots_that_cannot_be, _more_returned_than_sold, _instant_by_products):
        yield from check(data)


def _cycles(data: "Data") -> Iterator[Fault]:
    """Points at the row that closes the cycle: the last of its rows."""
    try:
        data.levels().prepare()
    except graphlib.CycleError as error:
        cycle = error.args[1]
        arcs = set(itertools.pairwise(cycle))
        index = max(i for i, line in enumerate(data.bill_of_materials) if (line.product, line.component) in arcs)
        first = cycle.index(data.bill_of_materials[index].component)
        names = cycle[first:-1] + cycle[: first + 1]
        shown = names if len(names) <= 20 else [*names[:10], "...", *names[-5:]]
        yield Fault(("bill_of_materials", index, "component"), f"A product contains itself: {' → '.join(shown)}.")


def _unknown_routes(data: "Data") -> Iterator[Fault]:
    for table in ("bill_of_materials", "by_products", "firm_orders"):
        for index, row in enumerate(getattr(data, table)):
            if row.route and (routes := data.routes_of.get(row.product)) and row.route not in routes:
                detail = f"{quoted(row.product)} has no such route. {unknown('route', row.route, routes)}"
                yield Fault((table, index, "route"), detail)


def _lots_that_cannot_be(data: "Data") -> Iterator[Fault]:
    """Reported where the `max_lot` stands: on the source, or on the product from which it is inherited."""
    own = {(row.product, row.route): index for index, row in enumerate(data.sources) if row.max_lot is not None}
    for index, row in enumerate(data.products):
        for route in data.routes_of[row.product].values():
            if route.sizing.most < route.sizing.least:
                source = own.get((row.product, route.name))
                place = ("products", index) if source is None else ("sources", source)
                smallest = f"{figure(route.sizing.least)}, the smallest lot that route {quoted(route.name)} allows"
                yield Fault((*place, "max_lot"), f"Must be at least {smallest}.")


def _more_returned_than_sold(data: "Data") -> Iterator[Fault]:
    """At the most likely values, since the shares of several grades will not all be at their highest together."""
    shares: dict[str, float] = defaultdict(float)
    for index, rate in enumerate(data.return_rates):
        before, shares[rate.product] = shares[rate.product], shares[rate.product] + rate.share
        if before <= 1 + 1e-9 < shares[rate.product]:
            detail = f"With this one, the shares of {quoted(rate.product)} add up to {shares[rate.product]:g}, above 1."
            yield Fault(("return_rates", index, "share"), detail)


def _instant_by_products(data: "Data") -> Iterator[Fault]:
    """A lot that gave back its own component at once could be made from nothing."""
    for index, row in enumerate(data.by_products):
        for route in data.routes_of.get(row.product, {}).values():
            if row in route.by_products and not route.lead_time and row.by_product in route.most_taken():
                detail = f"Route {quoted(route.name)} also takes {quoted(row.by_product)}, so it needs a lead time."
                yield Fault(("by_products", index, "by_product"), detail)
                break


def warnings(data: "Data") -> Iterator[str]:
    routes = [route for routes in data.routes_of.values() for route in routes.values()]
    if stranded := _grades_without_options(data):
        yield (
            f"Returns of {counted(len(stranded), 'grade')} have no option and can only be kept: {first_few(stranded)}. "
            "Add one to recovery_options."
        )
    taken = {id(line) for route in routes for line in route.lines}
    if idle := [f"{line.component} in {line.product}" for line in data.bill_of_materials if id(line) not in taken]:
        yield (
            f"No route takes {counted(len(idle), 'line')} of the bill_of_materials, since every route has a supplier: "
            f"{first_few(idle)}. Name the route on the line, or add a source without a supplier."
        )
    if gaps := [gap for route in routes if not route.supplier for gap in _periods_without_lines(data, route)]:
        yield (
            f"In some periods no line of the bill_of_materials applies to {counted(len(gaps), 'route')}, whose lots "
            f"then take no components: {first_few(gaps)}. Check from_period and to_period."
        )
    wanted = [*(line.quantity for line in data.demand), *(line.quantity for line in data.forecast)]
    if not any(map(adverse, wanted)) and not any(row.opening_backlog for row in data.products):
        yield "There is no demand at all within the horizon. Give customer orders in demand, or a forecast."


def _grades_without_options(data: "Data") -> list[str]:
    served = {(option.product, option.grade) for option in data.recovery_options}
    return [f"{key[1]} of {key[0]}" for key in data.most_returns if key[1] and key not in served]


def _periods_without_lines(data: "Data", route: Route) -> Iterator[str]:
    """The first such period, if there is one. It is period 1 or follows the end of a line."""
    after_ends = {line.to_period + 1 for line in route.lines if line.to_period}
    for period in sorted({1, *after_ends}) if route.lines else ():
        if period <= data.periods and not any(line.applies_in(period) for line in route.lines):
            yield f"{route.product} on {route.name} in period {period}"
            return
