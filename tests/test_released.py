"""What a release stored must still open. The files in tests/released were written by that release, and never change."""

import json
from pathlib import Path

import pytest

import loopplan
from loopplan.files.reading.uploads import read_path
from tests.support.dashboard import pages_from, solved, text_of

FORMAT_1 = Path(__file__).parent / "released" / "1"
REQUEST, RESULT = (
    json.loads((FORMAT_1 / f"closed_loop_mrp.{kind}.json").read_text()) for kind in ("request", "result")
)


@pytest.mark.parametrize("given", [REQUEST, read_path(FORMAT_1 / "closed_loop_mrp.xlsx")], ids=["json", "workbook"])
def test_a_request_keeps_its_optimum_and_every_column_of_its_result(given):
    result = loopplan.solve(given)
    assert result["objectives"]["cost"] == pytest.approx(RESULT["objectives"]["cost"], rel=1e-4)
    for table, rows in RESULT["plan"].items():
        assert list(result["plan"][table][0])[: len(rows[0])] == list(rows[0]), table
    assert result["indicators"].keys() >= RESULT["indicators"].keys()
    assert result["breakdown"]["cost"].keys() >= RESULT["breakdown"]["cost"].keys()


def test_a_stored_result_opens_on_every_page_and_in_every_download(service):
    old, new = solved(service.store, REQUEST, RESULT), solved(service.store, REQUEST)
    answers = pages_from(service.client, f"/jobs/{old}")
    downloads = ("result.xlsx", "orders.csv?for=odoo&action=make", "plan/recovery", "plan/product_stock.csv")
    others = [
        *(f"/v1/jobs/{old}/{each}" for each in downloads),
        f"/v1/compare?jobs={old},{new}",
        f"/compare?jobs={old},{new}",
    ]
    answers |= {address: service.client.get(address) for address in others}
    assert {address: answer.status_code for address, answer in answers.items() if answer.status_code != 200} == {}
    assert "Not enough capacity on assembly" in text_of(answers[f"/jobs/{old}"])


def test_a_stored_result_can_be_traced():
    rows = loopplan.trace(REQUEST, RESULT, item="cartridge", period=2)
    assert sum(row["quantity"] for row in rows if row["level"] == 1) == pytest.approx(200)
