import gc

import pytest

import loopplan
from loopplan.models.closed_loop_mrp.tracing.pegging import Peg
from tests.support.cases import case
from tests.support.mixed_mrp import mixed_mrp
from tests.support.mrp import bom, request

PUMPS = request(
    3,
    {
        "pump": {"holding_cost": 9, "opening_stock": 2, "returns_holding_cost": 5},
        "motor": {"holding_cost": 1, "lead_time": 1, "unit_cost": 50, "min_lot": 10, "safety_stock": 1},
    },
    bill_of_materials=bom(("pump", "motor", 2)),
    demand=[
        {"product": "pump", "period": 2, "quantity": 5, "order": "SO-1"},
        {"product": "pump", "period": 3, "quantity": 3, "order": "SO-2"},
    ],
    receipts=[{"product": "motor", "period": 1, "quantity": 1, "order": "PO-7"}],
    firm_orders={"motor": [14]},
    returns={"pump": [4]},
    recovery_options=[{"option": "strip", "product": "pump", "action": "disassemble", "lead_time": 1}],
    recovery_parts=[{"option": "strip", "component": "motor", "gives": 1}],
)


def cells(rows, *columns):
    return [tuple(row[column] for column in columns) for row in rows]


@pytest.fixture(scope="module")
def pumps():
    return loopplan.solve(PUMPS)


def test_an_order_is_traced_down_to_stock_receipts_recovery_and_purchases(pumps):
    rows = loopplan.trace(PUMPS, pumps, order="SO-1")
    assert cells(rows, "level", "item", "quantity", "kind", "order", "due_period") == [
        (1, "pump", 2, "stock", None, None),
        (1, "pump", 3, "make", None, 2),
        (2, "motor", 1, "receipt", "PO-7", 1),
        (2, "motor", 4, "disassemble", None, 2),
        (2, "motor", 1, "buy", None, 2),
    ]


def test_a_supply_is_traced_up_to_customers_safety_stock_and_surplus(pumps):
    rows = loopplan.trace(PUMPS, pumps, item="motor", period=2)
    assert cells(rows, "level", "kind", "quantity", "for_kind", "for_order", "for_period") == [
        (1, "disassemble", 4, "make", None, 2),
        (1, "buy", 1, "make", None, 2),
        (1, "buy", 6, "make", None, 3),
        (1, "buy", 1, "safety_stock", None, None),
        (1, "buy", 6, "surplus", None, None),
        (2, "make", 2.5, "customer", "SO-1", 2),
        (2, "make", 3, "customer", "SO-2", 3),
    ]


def test_stock_that_was_kept_for_a_heavier_order_is_traced_to_it():
    given = case("closed_loop_mrp", "weights")
    rows = loopplan.trace(given, loopplan.solve(given), item="valve")
    assert cells(rows, "kind", "for_order", "for_period") == [("stock", "SO-2002", 2), ("buy", "SO-2001", 4)]


@pytest.mark.parametrize("seed", range(20))
def test_what_is_traced_adds_up_to_each_supply_and_each_delivery(seed):
    given = mixed_mrp(seed, uncertain=True) | {
        "method": {"name": "alpha_sweep", "alphas": [0.9]},
        "solver": {"gap": 0.1},
    }
    given["data"]["best_effort"] = True
    result = loopplan.solve(given)
    for product in given["data"]["products"]:
        record = [row for row in result["plan"]["product_stock"] if row["product"] == product["product"]]
        rows = [row for row in loopplan.trace(given, result, item=product["product"]) if row["level"] == 1]
        supply = product.get("opening_stock", 0) + sum(
            row["receipts"] + row["arriving"] + row["recovered"] for row in record
        )
        assert sum(row["quantity"] for row in rows) == pytest.approx(supply, abs=1e-4)
        delivered = sum(row["quantity"] for row in rows if row["for_kind"] in ("customer", "forecast"))
        assert delivered == pytest.approx(sum(row["delivered"] for row in record), abs=1e-4)
        assert all((row["due_period"] or 0) <= (row["for_period"] or 99) for row in rows if row["quantity"] > 1e-4)


@pytest.mark.parametrize(
    ("question", "error", "words"),
    [
        ({"order": "SO-3"}, LookupError, "Did you mean 'SO-"),
        ({"item": "moter"}, LookupError, "Did you mean 'motor'"),
        ({}, ValueError, "either an order"),
        ({"order": "SO-1", "period": 2}, ValueError, "either an order"),
    ],
)
def test_a_bad_question_gets_a_clear_error(pumps, question, error, words):
    with pytest.raises(error, match=words):
        loopplan.trace(PUMPS, pumps, **question)


def test_the_result_of_another_request_is_refused(pumps):
    with pytest.raises(ValueError, match="not a plan of this request"):
        loopplan.trace(case("closed_loop_mrp", "weights"), pumps, item="valve")


def test_a_trace_frees_its_memory_at_once(pumps):
    gc.disable()
    try:
        before = sum(type(each) is Peg for each in gc.get_objects())
        assert loopplan.trace(PUMPS, pumps, order="SO-1")
        assert sum(type(each) is Peg for each in gc.get_objects()) == before
    finally:
        gc.enable()
