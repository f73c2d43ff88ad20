import csv
import io

from loopplan.files.reading.uploads import read_upload
from tests.support.service import problem
from tests.support.sheets import rows_of

REQUEST = {
    "model": "closed_loop_mrp",
    "name": "Week 1",
    "calendar": {"start": "2027-01-04", "period": "week"},
    "data": {
        "periods": 3,
        "products": [{"product": "=A", "lead_time": 1, "holding_cost": 1}],
        "demand": [{"product": "=A", "date": "2027-01-20", "quantity": 5}],
    },
}
ORDER = {"action": "buy", "item": "=A", "quantity": 5, "release_period": 2, "release_date": "2027-01-11"}


def test_a_job_gives_its_orders_and_workbooks(service, client):
    job = f"/v1/jobs/{service.solve(REQUEST)}"
    assert client.get(f"{job}/orders").json() == [ORDER | {"due_period": 3, "due_date": "2027-01-18", "firm": 0}]
    assert client.get(f"{job}/orders?action=make").json() == []
    [line] = csv.DictReader(io.StringIO(client.get(f"{job}/orders.csv?for=erpnext&action=buy").text))
    assert (line["items.item_code"], line["items.qty"], line["items.schedule_date"]) == ("'=A", "5", "2027-01-18")
    assert "choose one action" in problem(client.get(f"{job}/orders?for=odoo"), 422)["detail"]
    assert rows_of(client.get(f"{job}/result.xlsx").content)["summary"][0][0] == "Week 1"
    assert read_upload(client.get(f"{job}/request.xlsx").content) == REQUEST


def test_there_are_no_orders_before_a_result_and_no_template_without_a_model(service, client):
    job_id = service.submit(REQUEST)
    for part in ("orders", "orders.csv", "result.xlsx"):
        problem(client.get(f"/v1/jobs/{job_id}/{part}"), 409)
    problem(client.get("/v1/models/nothing/example.xlsx"), 404)
