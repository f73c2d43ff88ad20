"""The stock of a Tryton warehouse, and what is still to enter or leave it."""

from collections import defaultdict
from collections.abc import Iterator

from loopplan.erp.live.records import Catalogue, Flow, Line, Position
from loopplan.erp.live.wire import Record
from loopplan.erp.tryton.api import Api

_OPEN_PRODUCTIONS = ("request", "draft", "waiting", "assigned", "running")


def read_position(api: Api, warehouse: int, catalogue: Catalogue) -> Position:
    within = [("parent", "child_of", [warehouse]), ("type", "=", "storage")]
    inside = [row["id"] for row in api.read("stock.location", ["type"], within)]
    goods = api.read("product.product", ["quantity"], [("type", "!=", "service")], locations=inside, with_childs=False)
    stock = {row["id"]: row["quantity"] or 0 for row in goods}
    flows = [*_moves(api, inside), *_purchases_without_moves(api, warehouse, catalogue)]
    return Position(stock, _safety_stock(api, warehouse), flows + list(_sales_without_moves(api, warehouse, catalogue)))


def _safety_stock(api: Api, warehouse: int) -> dict[int, float]:
    floors: dict[int, float] = defaultdict(float)
    if api.has("stock.order_point"):
        domain = [("location", "=", warehouse), ("company", "=", api.company)]
        for row in api.read("stock.order_point", ["product", "min_quantity"], domain):
            floors[row["product"]] += row["min_quantity"] or 0
    return floors


def _moves(api: Api, inside: list[int]) -> Iterator[Flow]:
    own = ("company", "=", api.company)
    states = [("state", "in", _OPEN_PRODUCTIONS), own]
    productions = {row["id"]: row for row in api.read("production", ["number", "state"], states)}
    orders = {**_open_lines(api, "sale", "number", "shipping_date"), **_open_lines(api, "purchase", "number")}
    customers = {row["id"] for row in api.read("stock.location", ["type"], [("type", "=", "customer")])}
    fields = ["product", "internal_quantity", "planned_date", "from_location", "to_location", "origin"]
    links = ["production_input", "production_output"]
    storage = set(inside)
    for move in api.read("stock.move", fields + links, [("state", "in", ["draft", "assigned"]), own]):
        leaves, enters = move["from_location"] in storage, move["to_location"] in storage
        if leaves == enters:
            continue
        production = productions.get(move["production_input"] or move["production_output"])
        order = production or orders.get(move["origin"], {})
        # A sale's moves are dated today, whatever was promised, if the product has no lead time for sales.
        dates = [date for date in (move["planned_date"], order.get("shipping_date")) if date]
        yield Flow(
            "demand" if leaves else "returns" if move["from_location"] in customers else "receipts",
            move["product"],
            move["internal_quantity"],
            max(dates, default=None),
            number_of(production, "production") if production else order.get("number"),
            ("make", production["id"]) if production else None,
            # A request is the proposal of Tryton's own wizard, which drops it once our draft covers the need.
            is_tentative=order.get("state") == "request",
        )


def number_of(row: Record, kind: str) -> str:
    """A draft has no number yet."""
    return str(row["number"] or f"{kind} {row['id']}")


def _open_lines(api: Api, kind: str, *fields: str) -> dict[str, Record]:
    """The order of each line, by what a move calls its origin."""
    domain = [(f"{kind}.state", "=", "processing"), (f"{kind}.shipment_state", "not in", ["sent", "received"])]
    rows = api.read(f"{kind}.line", [f"{kind}.{field}" for field in fields], domain)
    return {f"{kind}.line,{row['id']}": row[kind] for row in rows}


def _purchases_without_moves(api: Api, warehouse: int, catalogue: Catalogue) -> Iterator[Flow]:
    """A purchase has no moves until it is processed, which may be some time after it is confirmed."""
    for row, quantity in _lines(
        api, "purchase", "delivery_date", ["draft", "quotation", "confirmed"], warehouse, catalogue
    ):
        purchase = row["purchase"]
        yield Flow(
            "receipts" if quantity > 0 else "demand",
            row["product"],
            abs(quantity),
            row["delivery_date"],
            number_of(purchase, "purchase"),
            ("buy", purchase["id"]),
            is_tentative=purchase["state"] != "confirmed",
        )


def _sales_without_moves(api: Api, warehouse: int, catalogue: Catalogue) -> Iterator[Flow]:
    for row, quantity in _lines(
        api, "sale", "shipping_date", ["confirmed"], warehouse, catalogue, "sale.shipping_date"
    ):
        date = row["shipping_date"] or row["sale"]["shipping_date"]
        yield Flow("demand" if quantity > 0 else "returns", row["product"], abs(quantity), date, row["sale"]["number"])


def _lines(
    api: Api, kind: str, date: str, states: list[str], warehouse: int, catalogue: Catalogue, *more: str
) -> Iterator[tuple[Record, float]]:
    """Each with its quantity in the stock unit."""
    fields = ["product", "quantity", "unit", date, f"{kind}.number", f"{kind}.state", *more]
    domain = [
        (f"{kind}.state", "in", states),
        (f"{kind}.warehouse", "=", warehouse),
        (f"{kind}.company", "=", api.company),
    ]
    for row in api.read(f"{kind}.line", fields, [*domain, ("type", "=", "line"), ("product", "!=", None)]):
        if item := catalogue.items.get(row["product"]):
            yield row, Line(item, row["quantity"], catalogue.units[row["unit"]]).in_stock_unit(f"a {kind}")
