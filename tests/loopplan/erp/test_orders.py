import pytest

from loopplan.erp.orders import NoSuchImport, orders_table
from loopplan.solving.plan import order

DATES = {"release_date": "2027-01-04", "due_date": "2027-01-11"}
UNDATED = [
    order("make", "PUMP", 3, 1, 2, route="main"),
    order("buy", "BOLT", 10, 1, 2, supplier="Acme"),
    order("buy", "WIRE", 5, 1, 2),
    order("buy", "NUT", 20, 1, 2, supplier="Acme"),
]
RESULT = {"orders": [each | DATES for each in UNDATED]}


def test_every_order_has_every_column():
    columns, rows = orders_table({"orders": UNDATED}, "buy")
    assert columns[:7] == ["action", "item", "quantity", "release_period", "release_date", "due_period", "due_date"]
    assert [list(row) for row in rows] == [columns] * 3


def test_a_work_order_starts_at_its_release():
    [odoo], [erpnext] = (orders_table(RESULT, "make", system)[1] for system in ("odoo", "erpnext"))
    assert list(odoo.values()) == ["PUMP", 3, "2027-01-04", "2027-01-11", "loopplan", "2027-01-11"]
    wanted = {"production_item": "PUMP", "qty": 3, "planned_start_date": "2027-01-04", "use_multi_level_bom": 0}
    assert erpnext.items() >= wanted.items()


def test_a_suppliers_lines_continue_one_purchase_order():
    _, rows = orders_table(RESULT, "buy", "odoo")
    assert [list(row.values()) for row in rows] == [
        ["Acme", "2027-01-04", "loopplan", "BOLT", 10, "2027-01-11"],
        [None, None, None, "NUT", 20, "2027-01-11"],
        [None, "2027-01-04", "loopplan", "WIRE", 5, "2027-01-11"],
    ]


def test_without_a_calendar_the_periods_go_along():
    columns, [row] = orders_table({"orders": UNDATED}, "make", "odoo")
    assert (columns[-2:], row["date_start"], row["due_period"]) == (["release_period", "due_period"], None, 2)


@pytest.mark.parametrize("action", [None, "remanufacture"])
def test_a_system_needs_an_action_that_it_has_a_document_for(action):
    with pytest.raises(NoSuchImport, match="make or buy"):
        orders_table(RESULT, action, "erpnext")
