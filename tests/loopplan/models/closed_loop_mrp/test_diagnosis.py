import loopplan
from benchmarks.factories import factory
from tests.support.cases import fault
from tests.support.mrp import bench, bom, gold, solve


def conflicts(result):
    assert result["status"] == "infeasible"
    return [(each["rule"], *each["keys"].values(), each["short_by"]) for each in result["diagnosis"]["conflicts"]]


def test_capacity_is_named_with_the_product_and_the_period():
    result = solve(3, {"A": {}}, demand={"A": [0, 32]}, **bench(20, "A", unit_time=2, resource={"overtime_limit": 5}))
    assert conflicts(result) == [("demand", "A", 2, 7), ("capacity", "bench", 2, 14)]


def test_a_products_own_lead_time_is_named():
    result = solve(3, {"A": {"lead_time": 2, "opening_stock": 1}}, demand={"A": [0, 5]})
    assert conflicts(result) == [("demand", "A", 2, "A", 4)]
    assert "A has a lead time of 2 periods" in result["diagnosis"]["summary"]


def test_the_lead_time_of_a_component_two_levels_down_is_named():
    products = {"A": {"lead_time": 1}, "B": {}, "C": {"lead_time": 2}, "stocked": {"lead_time": 9, "opening_stock": 5}}
    lines = bom(("A", "stocked", 1), ("A", "B", 1), ("B", "C", 1))
    assert conflicts(solve(4, products, bill_of_materials=lines, demand={"A": [0, 0, 5]})) == [
        ("demand", "A", 3, "C", 5)
    ]


def test_a_materials_lead_time_is_named_with_the_amount_missing():
    result = solve(2, {"A": {}}, demand={"A": [5]}, **gold(use={"quantity": 2}, lead_time=1, opening_stock=4))
    assert conflicts(result) == [("demand", "A", 1, "gold", 3), ("material_lead_time", "gold", 1, 6)]


def test_a_balance_limit_is_named():
    result = solve(1, {"A": {}}, demand={"A": [5]}, **gold(balance_limit=3))
    assert conflicts(result) == [("demand", "A", 1, 2), ("balance_limit", "gold", 1, 2)]


def test_a_backlog_limit_and_a_safety_stock_are_named():
    limited = solve(2, {"A": {"backlog_limit": 2, "lead_time": 1}}, demand={"A": [5]})
    assert conflicts(limited) == [("backlog_limit", "A", 1, "A", 3)]
    floored = solve(2, {"A": {"safety_stock": 15}}, **bench(10, "A"))
    assert conflicts(floored) == [("safety_stock", "A", 1, 5), ("capacity", "bench", 1, 5)]


def test_a_firm_order_that_does_not_fit_is_named():
    result = solve(2, {"A": {}}, firm_orders={"A": [0, 14]}, **bench(10, "A"))
    assert conflicts(result) == [("firm_order", "A", "main", 2, 4), ("capacity", "bench", 2, 4)]


def test_a_firm_order_without_its_component_is_named():
    result = solve(2, {"A": {}, "B": {"lead_time": 1}}, bill_of_materials=bom(("A", "B", 1)), firm_orders={"A": [3]})
    assert conflicts(result) == [("firm_order", "A", "main", 1, "B", 3)]


def test_a_frozen_period_is_named_with_the_lead_time():
    result = solve(3, {"A": {"lead_time": 1}}, demand={"A": [0, 3]}, frozen_periods=1)
    assert conflicts(result) == [("demand", "A", 2, "A", 3)]
    assert "the first periods are frozen, so no more of it arrives before period 3" in result["diagnosis"]["summary"]


def test_a_safety_stock_that_keeps_stock_from_a_customer_is_named_and_best_effort_is_suggested():
    result = loopplan.solve(fault("safety_stock_unnamed"))
    assert conflicts(result) == [("safety_stock", "bike", 2, "frame", 2), ("safety_stock", "bike", 3, "frame", 2)]
    assert "best_effort" in result["diagnosis"]["summary"]


def test_a_diagnosis_that_is_cut_short_says_so_and_names_only_what_its_best_plan_misses():
    given = factory(300, periods=12)
    late = given["data"]["products"][0]
    late |= {"lead_time": 3, "opening_stock": 0, "backlog_cost": None}
    given["data"]["demand"].append({"product": late["product"], "period": 1, "quantity": 7})
    result = loopplan.solve(given | {"solver": {"time_limit": 0.5}})
    assert {(rule, product) for rule, product, *_ in conflicts(result)} == {("demand", late["product"])}
    assert "cut short" in result["diagnosis"]["summary"]


def test_scrap_that_must_be_handed_in_but_is_not_there_is_named():
    result = solve(1, {"A": {}}, **gold(opening_scrap=4, opening_stock=1, reuse_periods=0, lead_time=1))
    assert conflicts(result) == [("material_lead_time", "gold", 1, 3)]
