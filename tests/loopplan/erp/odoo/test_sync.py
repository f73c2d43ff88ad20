"""Against a live Odoo, or its recorded answers: see tests/support/odoo.py."""

from collections import Counter
from types import SimpleNamespace

import httpx
import pytest

import loopplan
from tests.support.odoo import odoo
from tests.support.odoo_data import START, Company, every_kind_of_fault, workshop

OURS = [("origin", "=like", "loopplan%")]
SYNC = {"start": START, "write": True}


def drafts_in(company):
    """Each line as Odoo holds it, under the key that its product has in the invented data."""
    keys, fields = {id_: key for key, id_ in company.items.items()}, ("product_id", "product_qty", "product_uom_id")
    made = company.odoo.read("mrp.production", *fields, "state", "date_start", "date_deadline", where=OURS)
    of_ours = [("order_id.origin", "=like", "loopplan%")]
    bought = company.odoo.read(
        "purchase.order.line", *fields, "state", "order_id", "price_unit", "date_planned", where=of_ours
    )
    return [
        row | {"action": action, "item": keys[row["product_id"][0]], "unit": row["product_uom_id"][1]}
        for action, rows in (("make", made), ("buy", bought))
        for row in rows
    ]


def totals(drafts):
    total = Counter()
    for row in drafts:
        total[row["action"], row["item"], row["unit"]] += row["product_qty"]
    return dict(total)


@pytest.fixture(scope="module")
def faults():
    with odoo("faults") as server:
        every_kind_of_fault(company := Company(server))
        with company.connect() as erp:
            first = erp.sync(**SYNC)
            drafts = drafts_in(company)
            second = erp.sync(**SYNC)
        moves = server.read("stock.move", "date", where=[("product_id", "=", company.items["B1"])])
        yield SimpleNamespace(**first, drafts=drafts, second=second["changes"], after=drafts_in(company), boiler=moves)


CREATED = {
    "plain": {("make", "P1", "Units"): 8, ("buy", "Seal", "Units"): 16},
    "no_stock_at_all": {("make", "K1", "Units"): 5, ("buy", "Cloth", "Units"): 5},
    "name_with_minus": {("make", "F1", "Units"): 5, ("buy", "-20 sensor", "Units"): 5},
    "bom_line_in_grams": {("make", "C1", "Units"): 4, ("buy", "W1", "kg"): 1},
    "bom_in_dozens": {("make", "CUP", "Units"): 24, ("buy", "CLAY", "Units"): 24},
    "vendor_sells_dozens": {("make", "G1", "Units"): 11, ("buy", "H1", "Dozens"): 2},
    "sold_in_packs": {("buy", "J1", "Units"): 12},
    "customer_lead_time": {("buy", "B1", "Units"): 5},
    "kit_partly_shipped": {("buy", "KN", "Units"): 10},
    "variants_share_a_code": {
        ("make", "Shelf Crimson", "Units"): 3,
        ("make", "Shelf Azure", "Units"): 7,
        ("buy", "BO", "Units"): 10,
    },
    "variant_without_code": {("make", "Bench Crimson", "Units"): 10, ("buy", "PL", "Units"): 10},
    "variant_lines": {("make", "Stool Crimson", "Units"): 10, ("buy", "PC", "Units"): 10},
    "two_products_one_name": {("make", "RK", "Units"): 5, ("buy", "needed", "Units"): 10},
    "untracked_parts": {("make", "BX", "Units"): 5},
    "subcontracted": {("buy", "FR1", "Units"): 5, ("buy", "TU1", "Units"): 6},
}


@pytest.mark.parametrize("folder", CREATED)
def test_odoo_holds_the_right_orders(faults, folder):
    assert totals(faults.drafts).items() >= CREATED[folder].items()


def test_and_no_others(faults):
    assert totals(faults.drafts).keys() == {key for each in CREATED.values() for key in each}
    assert (faults.changes["unplaced"], faults.changes["refused"]) == ([], [])


def test_a_return_or_a_cancelled_remainder_is_no_demand(faults):
    data = faults.request["data"]
    assert not {"D1", "V1", "FK"} & {row["product"] for row in data["demand"]}
    assert [(row["product"], row["quantity"]) for row in data["returns"]] == [("D1", 1)]


def test_dates_and_the_vendors_price(faults):
    draft = {row["item"]: row for row in faults.drafts}
    assert (draft["G1"]["date_start"][:10], draft["G1"]["date_deadline"][:10]) == ("2037-01-19", "2037-01-26")
    assert (draft["H1"]["date_planned"][:10], draft["H1"]["price_unit"]) == ("2037-01-19", 36)
    [boilers] = [row for row in faults.request["data"]["demand"] if row["product"] == "B1"]
    assert boilers["date"] == faults.boiler[0]["date"][:10]


def test_a_second_sync_changes_nothing(faults):
    assert (faults.second["create"], faults.second["delete"], faults.after) == ([], [], faults.drafts)


class Cut(httpx.BaseTransport):
    """Goes dead before a cancelled purchase is deleted."""

    def __init__(self, inner):
        self.inner = inner

    def handle_request(self, request):
        if request.url.path.endswith("purchase.order/unlink"):
            raise httpx.ReadError("the line went dead")
        return self.inner.handle_request(request)


def test_a_workshop_from_its_first_sync_to_confirmed_orders():
    with odoo("workshop") as server:
        workshop(company := Company(server))
        erp = company.connect()
        data = erp.sync(**SYNC)["request"]["data"]
        assert data["routings"] == [
            {"product": "TABLE", "resource": "Bench", "unit_time": 1, "setup_time": 1, "spread": False}
        ]
        assert data["resources"] == [{"resource": "Bench", "capacity": 40}]
        assert data["capacities"] == [{"resource": "Bench", "period": 3, "capacity": 32}]
        assert data["by_products"] == [{"product": "TABLE", "by_product": "DUST", "quantity": 0.25}]
        drafts = drafts_in(company)
        assert totals(drafts) == {("make", "TABLE", "Units"): 50, ("buy", "LEG", "Units"): 208}
        assert sorted(row["product_qty"] for row in drafts if row["action"] == "make") == [19, 31]
        assert {row["price_unit"] for row in drafts if row["action"] == "buy"} == {3}

        larger = {"data": {"forecast": [{"product": "TABLE", "date": "2037-01-26", "quantity": 55}]}}
        with pytest.raises(loopplan.ErpError, match="push again"):
            company.connect(transport=Cut(server.transport)).sync(extras=larger, **SYNC)
        erp.sync(**SYNC)
        drafts = drafts_in(company)
        assert {row["state"] for row in drafts} == {"draft"}
        assert totals(drafts) == {("make", "TABLE", "Units"): 50, ("buy", "LEG", "Units"): 208}

        server.call("mrp.production", "action_confirm", ids=[row["id"] for row in drafts if row["product_qty"] == 31])
        server.call("purchase.order", "button_confirm", ids=[row["order_id"][0] for row in drafts if "order_id" in row])
        last = erp.sync(**SYNC)
        assert (last["changes"]["create"], last["changes"]["delete"]) == ([], [])
        assert last["request"]["data"]["capacities"] == [{"resource": "Bench", "period": 3, "capacity": 0}]
        assert totals(drafts_in(company)) == totals(drafts)


def test_a_unit_that_cannot_be_converted_stops_the_sync():
    with odoo("units") as server:
        company = Company(server)
        company.item("Coil", "C1"), company.part("Wire", "W1", "kg"), company.sell({"C1": 4})
        company.bom("C1", company.line("W1", 2, "Units"))
        with pytest.raises(
            loopplan.ErpError, match="'Wire' in the BOM of 'Coil' is in 'Units', which cannot be converted"
        ):
            company.connect().sync(**SYNC)
        assert drafts_in(company) == []


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"key": "not-the-key"}, "Odoo refused the key"),
        ({"database": "no_such_database"}, "has no database 'no_such_database'"),
        ({"warehouse": "Atlantis"}, "Unknown warehouse 'Atlantis'"),
    ],
    ids=["key", "database", "warehouse"],
)
def test_a_wrong_set_up_is_named(wrong, message):
    with odoo(f"wrong_{next(iter(wrong))}") as server, pytest.raises(loopplan.ErpError, match=message):
        server.connect(**wrong)


@pytest.mark.parametrize(
    ("lacking", "message"),
    [("apps", "needs the Manufacturing app installed"), ("rights", "mrp.production: You are not allowed to access")],
)
def test_a_missing_app_or_right_is_named(lacking, message):
    """Live only where a variable names a database without apps, or the key of a user without groups."""
    with odoo(f"no_{lacking}", f"LOOPPLAN_TEST_ODOO_WITHOUT_{lacking.upper()}") as server:  # noqa: SIM117
        with pytest.raises(loopplan.ErpError, match=message):
            server.connect()
