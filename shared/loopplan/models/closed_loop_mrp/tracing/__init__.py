"""Which supplies serve which customers, worked out from a request and its stored plan, first in, first out."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping

from loopplan.core.desk import Traced
from loopplan.figures import NOTHING
from loopplan.models.closed_loop_mrp.data.schema import Data
from loopplan.models.closed_loop_mrp.tracing.movements import Item, Movements, Start
from loopplan.models.closed_loop_mrp.tracing.pegging import Peg, Pegging
from loopplan.solving.plan import Row
from loopplan.wording import unknown

# Recovery that uses what it restores can feed itself, each time with less.
_DEEPEST = 2000


def trace(data: Data, tables: Mapping[str, list[Row]], traced: Traced) -> list[Row]:
    """Down from a customer order, or up from a supply."""
    pegging, order = Pegging(Movements(data, tables)), traced.order
    if order is None:
        return _follow(_of_supply(pegging, traced), _share_taken, pegging.out_of)
    if products := dict.fromkeys(Item(line.product) for line in data.demand if line.order == order):
        pegs = (peg for product in products for peg in pegging.of(product) if peg.use.order == order)
        return _follow(pegs, _share_made, pegging.into)
    return _follow(_of_open_order(pegging, order), _share_taken, pegging.out_of)


def _of_supply(pegging: Pegging, traced: Traced) -> Iterable[Peg]:
    data, item = pegging.data, traced.item
    if item not in data.product and item not in data.material:
        raise LookupError(unknown("item", item, [*data.product, *data.material]))
    if traced.action is None:
        pegs: Iterable[Peg] = pegging.of(Item(item, item not in data.product))
    else:
        pegs = pegging.out_of_any(traced.action, item, traced.route)
    return (peg for peg in pegs if traced.period in (None, peg.supply.due_period))


def _of_open_order(pegging: Pegging, order: str) -> Iterable[Peg]:
    """A firm order is one with all else that its route starts in its period."""
    data = pegging.data
    orders = {row.order: None for rows in (data.demand, data.receipts, data.firm_orders) for row in rows if row.order}
    if order not in orders:
        raise LookupError(unknown("order", order, orders))
    for item in dict.fromkeys(Item(receipt.product) for receipt in data.receipts if receipt.order == order):
        yield from (peg for peg in pegging.of(item) if peg.supply.order == order)
    for product, route, period in dict.fromkeys(
        (f.product, f.route, f.period) for f in data.firm_orders if f.order == order
    ):
        yield from pegging.out_of(
            Start("buy" if data.routes_of[product][route].is_bought else "make", product, route, period)
        )


def _share_made(peg: Peg) -> tuple[Start | None, float]:
    return peg.supply.start, peg.quantity / peg.supply.quantity * peg.supply.share_of_start


def _share_taken(peg: Peg) -> tuple[Start | None, float]:
    return peg.use.start, peg.quantity / peg.use.quantity


def _follow(
    first: Iterable[Peg],
    share_in: Callable[[Peg], tuple[Start | None, float]],
    pegs_of: Callable[[Start], Iterable[Peg]],
) -> list[Row]:
    """Level by level. A start needs all its inputs before it can begin, so a share of it is that share of each."""
    rows: list[Row] = []
    pegs = list(first)
    for level in range(1, _DEEPEST):
        rows += ({"level": level} | peg.as_row() for peg in pegs)
        shares: dict[Start, float] = defaultdict(float)
        for start, share in map(share_in, pegs):
            if start:
                shares[start] = min(1, shares[start] + share)
        scaled = (
            peg._replace(quantity=share * peg.quantity) for start, share in shares.items() for peg in pegs_of(start)
        )
        if not (pegs := [peg for peg in scaled if peg.quantity > NOTHING]):
            break
    return rows
