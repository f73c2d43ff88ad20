"""The rules of materials: use, scrap, recycling, the supplier's account and stock."""

import numpy as np

from loopplan.figures import NOTHING
from loopplan.models.closed_loop_mrp.audit.books import Books, before, column, later
from loopplan.models.closed_loop_mrp.data.rows import or_zero


def check_materials(books: Books) -> None:
    for check in (_check_use, _check_recycling, _check_account, _check_stock):
        check(books)


def _check_use(books: Books) -> None:
    sheet, ledger, rows = books.materials, books.ledger, books.data.materials
    for name in ("used", "wasted", "scrap"):
        sheet.equal(name, ledger[name], books.of_materials[name])
    retiring = sheet.zeros()
    for index, row in enumerate(rows):
        if row.reuse_periods is not None:
            retiring[index] = later(np.append(row.opening_scrap, ledger["scrap"][index, :-1]), row.reuse_periods)
    sheet.equal("scrap retires", ledger["scrap_retired"], retiring)
    in_use = before(ledger["scrap_in_use"], column(row.opening_scrap for row in rows))
    sheet.equal("scrap in use", ledger["scrap_in_use"] + ledger["scrap_retired"], in_use + ledger["scrap"])
    sheet.book("cost", "scrap_refining", (row.scrap_refining_cost for row in rows), ledger["scrap_retired"])


def _check_recycling(books: Books) -> None:
    sheet, ledger, rows = books.materials, books.ledger, books.data.materials
    recycled, threshold = ledger["recycled"], column(or_zero(row.recycling_threshold) for row in rows)
    gathered, is_sent = (
        before(ledger["waste_stock"], column(or_zero(row.opening_waste) for row in rows)),
        recycled > NOTHING,
    )
    sheet.equal("a batch takes all the waste", recycled * is_sent, gathered * is_sent)
    sheet.at_least("a batch waits for the threshold", gathered, threshold * is_sent)
    sheet.at_most("waste above the threshold is recycled", gathered * ~is_sent, threshold)
    added = ledger["wasted"] * column(row.recyclable for row in rows)
    sheet.equal("waste balance", ledger["waste_stock"] + recycled, gathered + added)
    sheet.equal("recovered", ledger["recovered"], column(row.recovered_share for row in rows) * recycled)
    sheet.book("cost", "recycling", (or_zero(row.recycling_cost) for row in rows), recycled)
    lost = column(or_zero(row.recycling_loss) for row in rows) * recycled
    sheet.book("cost", "recycling_loss", (or_zero(row.loss_cost) for row in rows), lost)


def _check_account(books: Books) -> None:
    sheet, ledger, rows = books.materials, books.ledger, books.data.materials
    ordered, handed_in = ledger["ordered"], ledger["handed_in"]
    collected = sheet.given(books.data.collections_of)
    sheet.equal("handed in", handed_in, ledger["scrap_retired"] + collected + books.of_materials["salvaged"])
    balance = before(ledger["balance"], column(row.opening_balance for row in rows))
    sheet.equal("account", ledger["balance"] + handed_in, balance + ordered)
    sheet.at_most("balance limit", ledger["balance"], column(row.balance_limit for row in rows))
    sheet.equal("purchased", ledger["purchased"] + np.minimum(ordered, handed_in), ordered)
    sheet.at_least("minimum size", ordered, column(row.min_order for row in rows) * (ordered > NOTHING))
    sheet.whole("whole multiple", ordered / column(row.order_multiple or np.inf for row in rows))
    sheet.book("cost", "purchase", (row.purchase_cost for row in rows), ledger["purchased"])


def _check_stock(books: Books) -> None:
    sheet, ledger, rows = books.materials, books.ledger, books.data.materials
    sheet.equal("receipts", ledger["receipts"], sheet.given(books.data.material_receipts_of))
    arriving = sheet.zeros()
    for index, row in enumerate(rows):
        arriving[index] = later(ledger["ordered"][index], row.lead_time)
    sheet.equal("arriving", ledger["arriving"], arriving)
    inflow = before(ledger["stock"], column(row.opening_stock for row in rows))
    inflow += ledger["recovered"] + ledger["receipts"] + arriving
    sheet.equal(
        "material balance", ledger["used"] + ledger["wasted"] + ledger["scrap_retired"] + ledger["stock"], inflow
    )
    sheet.book("cost", "material_holding", (row.holding_cost for row in rows), ledger["stock"])
