"""The rules and costs of materials: scrap, recycling, orders, the supplier's account and stock."""

import math

from loopplan.core.outlook import Outlook
from loopplan.milp.linear import ZERO, Linear, total, weighted
from loopplan.milp.program import Label, Milp
from loopplan.models.closed_loop_mrp.flows import (
    NO_LOT,
    Flow,
    MaterialFlows,
    Materials,
    Products,
    add_lot,
    add_multiples,
    add_safety_stock,
    subtotal,
)
from loopplan.models.closed_loop_mrp.requirements import Sizing
from loopplan.models.closed_loop_mrp.rows import Material, or_zero
from loopplan.models.closed_loop_mrp.schema import Data
from loopplan.solving.diagnosis import Rule
from loopplan.solving.ledger import Ledger, is_free

BALANCE_LIMIT = Rule("balance_limit", "The account for {material} is {short_by} above its limit in period {period}.")
LEAD_TIME = Rule("material_lead_time", "{material} is {short_by} short in period {period}, before an order can arrive.")
SAFETY_STOCK = Rule(
    "material_safety_stock", "{material} is {short_by} below its safety stock in period {period}.", is_demand=True
)


def add_materials(milp: Milp, data: Data, products: Products, outlook: Outlook, ledger: Ledger) -> Materials:
    materials: Materials = {}
    for row in data.materials:
        flows = materials[row.material] = _consumption(data, row, products)
        add_hand_ins(milp, data, row, flows, products, ledger)
        add_recycling(milp, data, row, flows, products, ledger)
        add_orders(milp, data, row, flows, _useful_order(data, row, products), outlook)
        add_account(milp, data, row, flows, ledger)
        add_stock_balance(milp, data, row, flows, ledger)
        flows.below_safety = add_safety_stock(milp, ledger, row, flows.stock, SAFETY_STOCK, material=row.material)
    return materials


def _consumption(data: Data, row: Material, products: Products) -> MaterialFlows:
    def flow(rate: str, opening: float = 0) -> Flow:
        rates = [(getattr(use, rate), products[use.product].made) for use in data.uses_of[row.material]]
        return [ZERO + opening, *(weighted((each, made[period]) for each, made in rates) for period in data.horizon)]

    return MaterialFlows(used=flow("quantity"), wasted=flow("waste"), scrap=flow("scrap", row.opening_scrap))


def add_hand_ins(
    milp: Milp, data: Data, row: Material, flows: MaterialFlows, products: Products, ledger: Ledger
) -> None:
    """The supplier gets scrap that has served its time, collections, and what disassembly yields."""
    flows.retired, flows.handed_in = [ZERO], [ZERO]
    sources = data.sources_of[row.material]
    for period in data.horizon:
        made_in = row.retiring_in(period)
        retired = ZERO if made_in is None else subtotal(milp, flows.scrap[made_in])
        salvaged = weighted((content, products[product].disassembled[period]) for product, content in sources)
        flows.retired.append(retired)
        flows.handed_in.append(retired + subtotal(milp, salvaged) + data.collections_of[row.material][period])
    ledger.book("cost", "scrap_refining", row.scrap_refining_cost, total(flows.retired))


def add_recycling(
    milp: Milp, data: Data, row: Material, flows: MaterialFlows, products: Products, ledger: Ledger
) -> None:
    """Above the threshold all of the last period's waste goes in a batch, below it none. Exactly at it, either."""
    if not row.recyclable:
        flows.recycled = flows.waste_stock = [ZERO] * (data.periods + 1)
        return
    flows.wasted = [subtotal(milp, wasted) for wasted in flows.wasted]
    flows.recycled, flows.waste_stock = [ZERO], [ZERO + or_zero(row.opening_waste)]
    all_waste = or_zero(row.opening_waste) + sum(u.waste * products[u.product].most for u in data.uses_of[row.material])
    for period in data.horizon:
        gathered = flows.waste_stock[-1]
        least, most = milp.range_of(gathered)
        recycled, kept = _batch(milp, row, flows, period, least, min(most, all_waste))
        flows.recycled.append(recycled)
        flows.waste_stock.append(kept + flows.wasted[period])
    sent = total(flows.recycled)
    ledger.book("cost", "recycling", or_zero(row.recycling_cost), sent)
    ledger.book("cost", "recycling_loss", or_zero(row.loss_cost), or_zero(row.recycling_loss) * sent)


def _batch(
    milp: Milp, row: Material, flows: MaterialFlows, period: int, least: float, most: float
) -> tuple[Linear, Linear]:
    """The waste that is sent and the waste that stays. A binary only if the gathered amount leaves the answer open."""
    gathered, threshold = flows.waste_stock[period - 1], or_zero(row.recycling_threshold)
    if not threshold or least > threshold:
        return gathered, ZERO
    if most < threshold * (1 - 1e-9):
        return ZERO, subtotal(milp, gathered)
    most = max(most, threshold)
    is_sent = flows.batches[period] = milp.choice(Label("batch", row.material, period))
    sent, kept = milp.quantity(most), milp.quantity(threshold)
    milp.require(sent + kept == gathered)
    milp.require(kept <= threshold * (1 - is_sent))
    milp.require(sent >= threshold * is_sent)
    milp.require(sent <= most * is_sent)
    return sent, kept


def _useful_order(data: Data, row: Material, products: Products) -> float:
    """Enough for all that may ever be made, and to order back all that may ever be handed in."""
    uses, sources = data.uses_of[row.material], data.sources_of[row.material]
    consumed = sum((use.quantity + use.waste + use.scrap) * products[use.product].most for use in uses)
    salvaged = sum(each * (data.product[p].opening_returns + sum(data.returns_of[p])) for p, each in sources)
    return consumed + salvaged + row.opening_scrap + row.safety_stock + sum(data.collections_of[row.material])


def add_orders(milp: Milp, data: Data, row: Material, flows: MaterialFlows, useful: float, outlook: Outlook) -> None:
    """Material may be ordered in any period, even if it arrives after the last."""
    sizing = Sizing(row.min_order, row.order_multiple)
    flows.orders = [NO_LOT]
    for period in data.horizon:
        handed_in = milp.range_of(flows.handed_in[period])[1]
        most, on_credit = sizing.covering(useful), milp.firm(row.balance_limit) + handed_in
        needs_big_m = handed_in or sizing.least or sizing.step
        if outlook.weighs_risk and (on_credit < math.inf or not needs_big_m):
            most = math.inf
        flows.orders.append(add_lot(milp, sizing, min(most, on_credit), Label("order", row.material, period)))
    add_multiples(milp, flows.orders, sizing.step)


def add_account(milp: Milp, data: Data, row: Material, flows: MaterialFlows, ledger: Ledger) -> None:
    """What is handed in pays off the balance or is ordered back. Only orders beyond it are purchases."""
    flows.balance = [ZERO + row.opening_balance]
    for period in data.horizon:
        change = flows.orders[period].quantity - flows.handed_in[period]
        balance = milp.quantity(max(0, milp.range_of(flows.balance[-1] + change)[1]))
        milp.require(balance == flows.balance[-1] + change)
        milp.limit(BALANCE_LIMIT, balance <= row.balance_limit, material=row.material, period=period)
        flows.balance.append(balance)
        if not is_free(row.purchase_cost):
            purchased = change if milp.range_of(change)[0] >= 0 else milp.excess(change)
            ledger.book("cost", "purchase", row.purchase_cost, purchased)


def add_stock_balance(milp: Milp, data: Data, row: Material, flows: MaterialFlows, ledger: Ledger) -> None:
    """Orders, receipts and recycling feed the stock. Fresh scrap is back within its period, so it does not show."""
    flows.stock = [ZERO + row.opening_stock]
    for period in data.horizon:
        arriving = flows.orders[max(0, period - row.lead_time)].quantity + row.recovered_share * flows.recycled[period]
        leaving = total([flows.used[period], flows.wasted[period], flows.retired[period]])
        closing = flows.stock[-1] + arriving + data.material_receipts_of[row.material][period] - leaving
        # A diagnosis may borrow what no order can bring in time, and so learns how much that is.
        may_borrow = milp.elastic and period <= row.lead_time
        stock = milp.quantity(max(0, milp.range_of(closing)[1]), least=-math.inf if may_borrow else 0)
        milp.require(stock == closing)
        if may_borrow:
            milp.limit(LEAD_TIME, stock >= 0, material=row.material, period=period)
        flows.stock.append(stock)
    ledger.book("cost", "material_holding", row.holding_cost, total(flows.stock[1:]))
