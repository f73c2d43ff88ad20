"""Against a real Tryton. tests/support/tryton_data.py describes the factory."""

import datetime
import json
from collections import Counter

import httpx
import openpyxl
import pytest
from click.testing import CliRunner

import loopplan
from loopplan.erp.live import wire
from loopplan_cli.main import main
from tests.support.processes import free_port
from tests.support.tryton import DATABASE, PLANNER, VIEWER, Tryton

TODAY = datetime.date.today()
EVERYTHING = {"write": True, "release_periods": 52}
OURS = [("reference", "like", "loopplan%")]


def in_days(count):
    return str(TODAY + datetime.timedelta(count))


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Tryton(tmp_path_factory.mktemp("tryton")) as running:
        yield running


@pytest.fixture
def tryton(server):
    server.reset()
    return server


@pytest.fixture
def erp(tryton):
    with loopplan.Erp("tryton", tryton.url, DATABASE, PLANNER) as connected:
        yield connected


@pytest.fixture
def run(tryton, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(action, *more, key=PLANNER, url=tryton.url, database=DATABASE):
        arguments = ["erp", action, "tryton", "--url", url, "--database", database, *more]
        return CliRunner().invoke(main, arguments, env={"LOOPPLAN_ERP_KEY": key}, catch_exceptions=False)

    return run


def totals(rows):
    total = Counter()
    for row in rows:
        total[row["product"]["code"]] += row["quantity"]
    return dict(total)


def drafts_in(tryton):
    fields = "product.code", "quantity", "write_date"
    of_ours = [("purchase.reference", "like", "loopplan%")]
    return tryton.read("production", *fields, where=OURS) + tryton.read("purchase.line", *fields, where=of_ours)


def table(request, name, *columns):
    return sorted(tuple(row.get(column) for column in columns) for row in request["data"][name])


def test_a_pull_holds_the_factory_in_stock_units(erp):
    request, warnings = erp.pull()
    assert table(request, "bill_of_materials", "product", "component", "quantity") == [
        ("MOTOR", "BOLT", 2),
        ("MOTOR", "WIRE", 0.25),
        ("PUMP", "BOLT", 8),
        ("PUMP", "MOTOR", 1),
        ("PUMP", "SEAL", 2),
    ]
    assert table(request, "by_products", "product", "by_product", "quantity") == [("MOTOR", "OFFCUT", 0.01)]
    assert table(request, "demand", "product", "date", "quantity", "order") == [
        ("BOLT", in_days(1), 6, "1"),
        ("MOTOR", in_days(50), 5, "2"),
        ("PUMP", in_days(36), 11, "1"),
        ("PUMP", in_days(50), 20, "2"),
        ("WIRE", in_days(1), 0.75, "1"),
    ]
    receipts = [("MOTOR", in_days(8), 3), ("OFFCUT", in_days(8), 0.03), ("WIRE", in_days(4), 2)]
    assert table(request, "receipts", "product", "date", "quantity") == receipts
    assert table(request, "returns", "product", "quantity") == [("PUMP", 2)]
    products = {row["product"]: row for row in request["data"]["products"]}
    wire = {"name": "Copper wire", "unit": "Kilogram", "opening_stock": 1.5, "lead_time": 2, "unit_cost": 11.5}
    assert products["WIRE"].items() >= wire.items()
    assert products["WIRE"]["holding_cost"] == pytest.approx(12 * 0.2 * 7 / 365, rel=1e-5)
    assert (products["SEAL"]["safety_stock"], request["data"]["best_effort"]) == (10, True)
    for said in ("keeps no stock of them: 'GREASE'", "20% of its value a year", "capacity has no limit"):
        assert said in "\n".join(warnings)


def test_the_totals_are_those_of_trytons_own_wizard(tryton, erp):
    tryton.run_supply_wizard()
    requested = tryton.read("production", "product.code", "quantity", where=[("state", "=", "request")])
    theirs = totals(requested + tryton.read("purchase.request", "product.code", "quantity"))
    # The wizard's requests are still there, and must not count as supply.
    erp.sync(**EVERYTHING)
    assert totals(drafts_in(tryton)) == pytest.approx(theirs)
    assert theirs == pytest.approx({"PUMP": 26, "MOTOR": 24, "BOLT": 212, "SEAL": 62, "WIRE": 3.25})


def test_drafts_are_whole_documents(tryton, erp):
    erp.sync(**EVERYTHING)
    moves = [f"{side}.{name}" for side in ("inputs", "outputs") for name in ("product.code", "quantity", "unit.symbol")]
    fields = "product.code", "quantity", "planned_start_date", "planned_date", "state", "work_center", *moves
    made = {(row["product"]["code"], row["quantity"]): row for row in tryton.read("production", *fields, where=OURS)}
    pumps, motors = made["PUMP", 20], made["MOTOR", 19]
    assert (pumps["planned_start_date"], pumps["planned_date"], pumps["state"]) == (in_days(42), in_days(49), "draft")
    assert totals(pumps["inputs"]) == {"MOTOR": 20, "GREASE": 0.2, "BOLT": 160, "SEAL": 40}
    assert pumps["work_center"]
    assert (totals(motors["inputs"]), totals(motors["outputs"])) == (
        {"WIRE": 4750, "BOLT": 38},
        {"MOTOR": 19, "OFFCUT": 190},
    )
    fields = "quantity", "unit_price", "delivery_date", "purchase.party.name", "purchase.purchase_date"
    wire = tryton.read(
        "purchase.line", *fields, where=[("product.code", "=", "WIRE"), ("purchase.state", "=", "draft")]
    )
    assert [(row["quantity"], row["unit_price"], row["delivery_date"]) for row in wire] == [(3.25, 11.5, in_days(35))]
    assert wire[0]["purchase"].items() >= {"purchase_date": in_days(21)}.items()


def test_a_second_sync_changes_nothing(tryton, erp):
    first = erp.sync(**EVERYTHING)
    before, second = drafts_in(tryton), erp.sync(**EVERYTHING)
    assert (second["request"], drafts_in(tryton)) == (first["request"], before)
    assert (second["changes"]["create"], second["changes"]["delete"]) == ([], [])
    assert len(second["changes"]["keep"]) == len(first["changes"]["create"]) == len(before)


@pytest.mark.parametrize("buttons", [["quote"], ["quote", "confirm"]])
def test_a_confirmed_draft_is_kept_and_counted(tryton, erp, buttons):
    first = erp.sync(**EVERYTHING)
    before = drafts_in(tryton)
    tryton.call("POST", f"production/{tryton.id_of('production', 20, 'quantity')}/wait")
    for button in buttons:
        [purchase] = tryton.read("purchase.purchase", "id", where=[*OURS, ("party.name", "=", "Metal Mill")])
        tryton.call("POST", f"purchase.purchase/{purchase['id']}/{button}")
    # The plan from before they were confirmed must not order them again either.
    stale, second = erp.push(first["result"], **EVERYTHING), erp.sync(**EVERYTHING)
    assert {("PUMP", 20), ("WIRE", 3.25)} <= set(table(second["request"], "receipts", "product", "quantity"))
    for changes in (stale, second["changes"]):
        assert (changes["create"], changes["delete"]) == ([], [])
        assert {row["item"] for row in changes["keep"] if row["state"] == "confirmed"} == {"PUMP", "WIRE"}
    assert totals(drafts_in(tryton)) == totals(before)


def test_the_same_order_is_drafted_again_if_a_new_plan_needs_it_twice(tryton, erp):
    erp.sync(**EVERYTHING)
    tryton.call("POST", f"production/{tryton.id_of('production', 20, 'quantity')}/wait")
    more = {"data": {"demand": [{"product": "PUMP", "date": in_days(50), "quantity": 20, "order": "by phone"}]}}
    created = erp.sync(extras=more, **EVERYTHING)["changes"]["create"]
    assert [row["quantity"] for row in created if row["item"] == "PUMP"] == [20]


def test_a_draft_that_a_planner_changed_and_another_persons_are_left_alone(tryton, erp):
    erp.sync(**EVERYTHING)
    [line] = tryton.read("purchase.line", "purchase", where=[("quantity", "=", 3.25)])
    tryton.call("PUT", f"purchase.line/{line['id']}", {"quantity": 10})
    party = tryton.id_of("party.party", "Metal Mill")
    foreign = tryton.call("POST", "purchase.purchase", {"party": party, "reference": "loopplan was down"})["id"]
    changes = erp.sync(**EVERYTHING)["changes"]
    assert (changes["create"], changes["delete"]) == ([], [])
    assert [(row["quantity"], row["state"]) for row in changes["keep"] if row["item"] == "WIRE"] == [(10, "changed")]
    erp.sync(write=True, release_periods=0)
    assert totals(drafts_in(tryton)) == {"WIRE": 10}
    assert tryton.read("purchase.purchase", "id", where=[("id", "=", foreign)])


def test_a_suppliers_unit_minimum_and_price_break(tryton, erp):
    pieces = tryton.id_of("product.uom.category", "Units")
    box = {
        "name": "Box of 50",
        "symbol": "box",
        "category": pieces,
        "factor": 50,
        "rate": 0.02,
        "rounding": 1,
        "digits": 0,
    }
    template = tryton.id_of("product.template", "Bolt")
    tryton.call("PUT", f"product.template/{template}", {"purchase_uom": tryton.call("POST", "product.uom", box)["id"]})
    prices = [{"quantity": each, "unit_price": price, "sequence": each} for each, price in ((1, "4"), (6, "2"))]
    offer = tryton.id_of("purchase.product_supplier", template, "template")
    tryton.call("PUT", f"purchase.product_supplier/{offer}", {"quantity_minimal": 2, "prices": [["create", prices]]})
    sources = table(erp.sync(**EVERYTHING)["request"], "sources", "product", "route", "min_lot", "unit_cost")
    assert ("BOLT", "Fast Fixings from 6 Box of 50", 300, 0.04) in sources
    bolts = tryton.read("purchase.line", "quantity", "unit.name", "unit_price", where=[("product.code", "=", "BOLT")])
    assert [(row["quantity"], row["unit"]["name"], row["unit_price"]) for row in bolts] == [(6, "Box of 50", 2)]


class Cut(httpx.HTTPTransport):
    """Loses the answer to a write, which the ERP has carried out."""

    def __init__(self, method):
        super().__init__()
        self.method = method

    def handle_request(self, request):
        answer = super().handle_request(request)
        if request.method == self.method and "/model/production" in request.url.path:
            raise httpx.ReadError("the line went dead")
        return answer


@pytest.mark.parametrize("method", ["POST", "DELETE"])
def test_a_push_that_was_cut_short_heals(tryton, erp, method):
    erp.sync(**EVERYTHING)
    lots = {"data": {"products": [{"product": "PUMP", "min_lot": 50}]}}
    cut = loopplan.Erp("tryton", tryton.url, DATABASE, PLANNER, transport=Cut(method))
    with cut, pytest.raises(loopplan.ErpError, match="push again"):
        cut.sync(extras=lots, **EVERYTHING)
    result = erp.sync(extras=lots, **EVERYTHING)["result"]
    placed = [
        {**order, "product": {"code": order["item"]}}
        for order in result["orders"]
        if order["action"] != "remanufacture"
    ]
    assert totals(drafts_in(tryton)) == pytest.approx(totals(placed))
    assert totals(drafts_in(tryton))["PUMP"] == 50


def test_small_pages_give_the_same_request(erp, monkeypatch):
    whole = erp.pull()
    for module in ("live.wire", "tryton.api"):
        monkeypatch.setattr(f"loopplan.erp.{module}.PAGE", 3)
    assert (erp.pull(), wire.PAGE) == (whole, 3)


def test_the_commands_show_first_and_write_when_told(tryton, run, tmp_path):
    book = openpyxl.Workbook()
    book.active.title = "products"
    for row in (["product", "setup_cost"], ["PUMP", 500]):
        book.active.append(row)
    book.save(tmp_path / "extras.xlsx")
    assert run("pull", "--with", "extras.xlsx", "--output", "request.xlsx").exit_code == 0
    CliRunner().invoke(main, ["solve", "request.xlsx", "--output", "result.json"])
    shown = run("push", "result.json", "--release-periods", "52")
    assert ("To create" in shown.stdout, "Add --write" in shown.stdout, drafts_in(tryton)) == (True, True, [])
    assert "Do it by hand" in shown.stdout
    written = json.loads(run("sync", "--with", "extras.xlsx", "--release-periods", "52", "--write", "--json").stdout)
    assert [row["quantity"] for row in written["create"] if row["item"] == "PUMP"] == [26]
    assert len(drafts_in(tryton)) == len(written["create"])


def test_a_sync_through_the_service(tryton, run, make_stack):
    done = run("sync", "--service", make_stack(workers=1).url, "--write")
    assert (done.exit_code, "was accepted" in done.stderr, "not drafted yet" in done.stdout) == (0, True, True)
    assert totals(drafts_in(tryton))["WIRE"] == 3.25


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"key": "not-the-key"}, "Tryton refused the key"),
        ({"key": ""}, "Set LOOPPLAN_ERP_KEY"),
        ({"key": VIEWER}, "may not create and delete production"),
        ({"database": "other"}, "has no database 'other'"),
        ({"url": "erp.invalid"}, "must start with http://"),
        ({"url": f"http://127.0.0.1:{free_port()}"}, "Cannot reach http://127.0.0.1"),
    ],
    ids=["key", "no key", "right", "database", "address", "nobody there"],
)
def test_a_wrong_set_up_gets_one_message_and_nothing_is_written(tryton, run, wrong, message):
    done = run("sync", "--write", **wrong)
    assert (done.exit_code, done.stderr.count("Error:"), drafts_in(tryton)) == (1, 1, [])
    assert message in done.stderr
    assert (wrong.get("key") or PLANNER) not in done.output


def test_a_result_without_a_plan_deletes_nothing(tryton, erp):
    erp.sync(**EVERYTHING)
    with pytest.raises(loopplan.ErpError, match="holds no plan"):
        erp.push({"status": "no_solution", "orders": []}, write=True)
    assert drafts_in(tryton)


def test_tryton_is_not_taken_for_odoo(tryton):
    with pytest.raises(loopplan.ErpError, match="No Odoo 19 answers"):
        loopplan.Erp("odoo", tryton.url, DATABASE, PLANNER)
