"""The orders behind a resource's load in one period."""

from collections.abc import Iterator

from loopplan.core.desk import Lookup
from loopplan.models.closed_loop_mrp.data.recovery import Option
from loopplan.models.closed_loop_mrp.data.rows import Routing, or_zero
from loopplan.schema.records import load
from loopplan.solving.plan import Row


def on(lookup: Lookup, resource: str, period: int) -> list[Row]:
    """The longest first."""
    timed = [*_on_routes(lookup, resource, period), *_in_recovery(lookup, resource, period)]
    rows = [order | {"run_time": run, "setup_time": setup} for order, run, setup in timed if run or setup]
    return sorted(rows, key=lambda row: -row["run_time"] - row["setup_time"])


def is_lot(lookup: Lookup, order: Row) -> bool:
    """Of a product. If it shares its id with a material, its orders name their route and the material's do not."""
    is_material = not order.get("route") and lookup.rows("data.materials", material=[order["item"]])
    return order["action"] in ("make", "buy") and not is_material


def _on_routes(lookup: Lookup, resource: str, period: int) -> Iterator[tuple[Row, float, float]]:
    routings: list[Routing] = [load(Routing, row) for row in lookup.rows("data.routings", resource=[resource])]
    products = {routing.product for routing in routings}
    with_options = {row["product"] for row in lookup.rows("data.recovery_options", product=products)}
    for routing in routings:
        for order in lookup.rows("orders", item=[routing.product]):
            if order.get("route", routing.route) != routing.route:
                continue
            periods = max(1, order["due_period"] - order["release_period"]) if routing.spread else 1
            if not 0 <= (delay := period - order["release_period"]) < periods:
                continue
            if is_lot(lookup, order):
                yield order, routing.unit_time * order["quantity"] / periods, 0 if delay else routing.setup_time
            elif order["action"] == "remanufacture" and routing.product not in with_options:
                yield order, routing.remanufacturing_time * order["quantity"], 0


def _in_recovery(lookup: Lookup, resource: str, period: int) -> Iterator[tuple[Row, float, float]]:
    for option in (load(Option, row) for row in lookup.rows("data.recovery_options", resource=[resource])):
        for order in lookup.rows("orders", item=[option.product]):
            if (order["action"], order.get("route"), order["release_period"]) == (option.action, option.option, period):
                yield order, or_zero(option.unit_time) * order["quantity"], 0
