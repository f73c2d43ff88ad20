"""Looking into a plan over HTTP, through the Python client where it has the call."""

import io

import httpx
import openpyxl
import pytest

import loopplan
from loopplan_platform.store.tables import plan_parts
from tests.support.dashboard import HOSTILE, queued, small, solved
from tests.support.service import bearer, problem
from tests.support.workshop import workshop


@pytest.fixture
def job(service):
    return solved(service.store, workshop())


@pytest.fixture
def planner(service):
    return loopplan.Client("http://localhost", transport=httpx.WSGITransport(service.app), retries=0)


def cells(rows, *columns):
    return [tuple(row[column] for column in columns) for row in rows]


def test_without_parameters_tables_and_orders_are_those_of_the_result(planner, job):
    result = planner.result(job)
    assert {name: planner.table(job, name) for name in result["plan"]} == result["plan"]
    assert [
        {name: cell for name, cell in order.items() if cell is not None} for order in planner.orders(job)
    ] == result["orders"]


def test_rows_are_filtered_by_their_ids_and_periods(planner, client, job):
    assert (
        cells(planner.table(job, "product_stock", product="motor", period=[1, 2]), "product", "dependent")
        == [("motor", 12)] * 2
    )
    assert cells(planner.table(job, "order_status", cause="capacity"), "order") == [("SO-2",)]
    assert planner.table(job, "shortages", product="motor") == []
    assert cells(planner.orders(job, item="motor"), "quantity", "release_period", "name") == [
        (12, 1, None),
        (6, 2, None),
    ]
    assert cells(planner.orders(job, action="make", erp="odoo", release_period=3), "product_qty") == [(3,)]
    assert client.get(f"/v1/jobs/{job}/plan/order_status.csv?order=SO-3").text.splitlines()[1].startswith("SO-3,pump,5")


def test_pages_follow_one_another_by_their_links(client, job):
    address, rows = f"/v1/jobs/{job}/orders?item=pump&item=motor&limit=4", []
    while address:
        page = client.get(address)
        address, rows = page.links.get("next", {}).get("url"), rows + page.json()
    assert rows == client.get(f"/v1/jobs/{job}/orders").json()
    assert page.headers["X-Total-Count"] == str(len(rows)) == "6"
    assert client.get(f"/v1/jobs/{job}/plan/production?offset={10**30}").json() == []


@pytest.mark.parametrize(
    ("path", "status", "detail"),
    [
        ("plan/product_stock?product=pmup", 404, "Unknown item 'pmup'. Did you mean 'pump'?"),
        ("orders?item=moter", 404, "Did you mean 'motor'?"),
        ("trace?order=SO-22", 404, "Did you mean 'SO-2'?"),
        ("trace?item=Motor", 404, "Did you mean 'motor'?"),
        ("lots?resource=bank&period=1", 404, "Unknown resource 'bank'"),
        ("plan/product_stock?prodcut=pump", 422, "Did you mean 'product'?"),
        ("plan/product_stock?resource=bench", 422, "filtered by product or period"),
        ("plan/product_stock?limit=0", 422, "limit"),
        ("trace", 422, "either an order, or an item"),
        ("trace?order=SO-1&period=2", 422, "either an order, or an item"),
        ("trace?item=pump&route=main", 422, "needs an action"),
        ("differences", 422, "no parent"),
    ],
)
def test_a_bad_question_is_told_what_is_wrong(client, job, path, status, detail):
    assert detail in problem(client.get(f"/v1/jobs/{job}/{path}"), status)["detail"]


def test_a_parameter_that_was_ignored_before_there_were_filters_still_is(client, job):
    assert (
        client.get(f"/v1/jobs/{job}/plan/production?_=123").json()
        == client.get(f"/v1/jobs/{job}/plan/production").json()
    )


def test_the_lists_of_what_needs_attention(planner, job):
    lists = {name: each["rows"] for name, each in planner.attention(job).items()}
    assert cells(lists["late"], "order", "on_time", "complete_date", "cause", "limited_by") == [
        ("SO-2", 12, "2027-01-18", "capacity", "bench")
    ]
    assert cells(lists["release"], "item", "quantity", "customers_wait") == [("pump", 6, True), ("motor", 12, False)]
    assert cells(lists["messages"], "message", "order", "needed_period") == [("expedite", "PO-7", 2)]
    assert cells(lists["overloads"], "resource", "load_share", "overtime", "shortages") == [("bench", 1.2, 2, 1)]
    assert (lists["short"], planner.attention(job, limit=1)["release"]) == (
        [],
        {"total": 2, "rows": lists["release"][:1]},
    )


def test_traces_go_down_from_a_customer_and_up_from_an_arrival_a_planned_order_or_an_open_one(planner, job):
    assert cells(planner.trace(job, order="SO-3"), "level", "item", "quantity", "kind", "due_date") == [
        (1, "pump", 4, "make", "2027-02-01"),
        (2, "motor", 8, "receipt", "2027-02-01"),
    ]
    ends = {(3, "SO-2"): [{"item": "motor", "period": 3}, {"item": "motor", "period": 3, "action": "buy"}]}
    for end, questions in (ends | {(4, "SO-3"): [{"order": "PO-7"}]}).items():
        for question in questions:
            assert cells(planner.trace(job, **question), "quantity", "for_order")[-1] == end
    assert cells(planner.lots(job, "bench", 3), "item", "quantity", "run_time") == [("pump", 3, 3)]


def test_ids_with_slashes_and_markup_are_found(service, planner):
    job = solved(service.store, workshop("a/b?c=d&e #1", HOSTILE, "../50% +", "SO/1 é"))
    assert cells(planner.trace(job, order="SO/1 é"), "item")[-1] == (HOSTILE,)
    assert len(planner.table(job, "resource_load", resource="../50% +")) == 5


def test_a_replan_runs_in_a_worker_and_its_orders_are_told_from_the_parents(service, planner, job):
    changes = {"capacities": [{"resource": "bench", "period": 2, "capacity": 9}]}
    new = planner.replan(job, changes, idempotency_key="once")
    assert (new["parent"], planner.replan(job, changes, idempotency_key="once")["id"]) == (job, new["id"])
    assert service.finished(new["id"])["state"] == "succeeded"
    assert planner.attention(new["id"])["late"]["total"] == 0
    rows = [row for row in planner.differences(new["id"]) if row["item"] == "pump"]
    assert cells(rows, "difference", "old_period", "old_quantity", "new_quantity") == [
        ("resized", 1, 6, 5),
        ("resized", 2, 6, 10),
        ("dropped", 3, 3, None),
    ]
    assert {row["difference"] for row in planner.differences(job, since=new["id"])} == {"resized", "added"}
    with pytest.raises(loopplan.InvalidRequest, match=r"/orders/0/item: Unknown item 'pomp'"):
        planner.replan(job, {"orders": [{"item": "pomp", "period": 1, "quantity": 1}]})


def test_a_replan_whose_parent_is_deleted_is_planned_afresh(service, planner, client, job):
    new = planner.replan(job, {"orders": [{"item": "pump", "period": 5, "quantity": 4, "to_period": 4}]})
    client.delete(f"/v1/jobs/{job}").raise_for_status()
    assert service.result(new["id"])["status"] == "optimal"


def test_questions_need_a_plan_of_a_model_that_can_answer_them(service, client):
    waiting, other = queued(service.store, workshop()), solved(service.store, small("lot_sizing", "crisp"))
    assert "still queued" in problem(client.get(f"/v1/jobs/{waiting}/attention"), 409)["detail"]
    assert "cannot be traced" in problem(client.get(f"/v1/jobs/{other}/trace?order=A"), 409)["detail"]
    changes = {"capacities": [{"resource": "a", "period": 1, "capacity": 1}]}
    assert "take no such changes" in problem(client.post(f"/v1/jobs/{other}/replan", json=changes), 422)["detail"]


def test_another_tenants_plan_cannot_be_compared_with(service, client, job):
    own = solved(service.store, workshop(), tenant="acme")
    problem(client.get(f"/v1/jobs/{own}/differences?since={job}", headers=bearer(service.new_key("acme"))), 404)


def test_an_item_is_read_without_the_whole_result_and_a_job_without_parts_answers_alike(make_service, database_url):
    service = make_service(database_url=database_url)
    job, paths = solved(service.store, workshop()), ("plan/product_stock?product=pump", "trace?order=SO-2", "attention")

    def answers():
        return [service.client.get(f"/v1/jobs/{job}/{path}").raise_for_status().json() for path in paths]

    with pytest.MonkeyPatch.context() as patch:
        patch.delattr("loopplan_platform.store.jobs.Jobs._document")
        filed = answers()
    with service.store.database.write() as connection:
        assert connection.execute(plan_parts.delete()).rowcount
    assert answers() == filed


def test_a_fault_in_filing_does_not_cost_a_job_its_result(service, monkeypatch):
    monkeypatch.setattr("loopplan_platform.store.plans.parts_of", lambda request, result: 1 / 0)
    assert service.client.get(f"/v1/jobs/{solved(service.store, workshop())}/orders").json()


def test_the_workbook_has_the_item_records_with_periods_across(planner, job):
    rows = list(openpyxl.load_workbook(io.BytesIO(planner.workbook(job)))["item records"].values)
    assert rows[0] == ("item", "record", "line", "2027-01-04", "2027-01-11", "2027-01-18", "2027-01-25", "2027-02-01")
    assert ("pump", "Record", "Owed to customers", None, 3, None, None, None) in rows
    assert ("pump", "Record", "Stock at the end", 6, 0, 0, 0, 0) in rows
    assert ("motor", "Record", "Taken by parents", 12, 12, 6, None, 8) in rows
