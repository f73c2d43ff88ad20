"""Plain MRP, worked by hand. Most of these requests give no costs, as a first request seldom does."""

import pytest

import loopplan
from tests.support.mrp import bench, bom, column, gold, lots, request, solve


def test_stock_is_netted_at_every_level():
    products = {"A": {"opening_stock": 3}, "B": {"opening_stock": 4, "lead_time": 1}, "C": {"opening_stock": 5}}
    result = solve(3, products, bill_of_materials=bom(("A", "B", 2), ("B", "C", 3)), demand={"A": [0, 0, 10]})
    assert lots(result) == {("A", 3): 7, ("B", 2): 10, ("C", 2): 25}


def test_a_part_used_at_two_levels_is_netted_once():
    products = {"screw": {"opening_stock": 10}, "A": {"lead_time": 1}, "B": {"lead_time": 1}}
    lines = bom(("A", "screw", 4), ("A", "B", 1), ("B", "screw", 3))
    result = solve(4, products, bill_of_materials=lines, demand={"A": [0, 0, 0, 5]})
    assert lots(result) == {("A", 3): 5, ("B", 2): 5, ("screw", 2): 5, ("screw", 3): 20}


def test_a_part_with_two_parents_and_customers_of_its_own_is_netted_once():
    lines, demand = bom(("A", "C", 2), ("B", "C", 1)), {"A": [5, 0], "B": [4, 6], "C": [0, 1]}
    result = solve(2, {"A": {}, "B": {}, "C": {"opening_stock": 12}}, bill_of_materials=lines, demand=demand)
    assert lots(result) == {("A", 1): 5, ("B", 1): 4, ("B", 2): 6, ("C", 1): 2, ("C", 2): 7}


def test_a_minimum_lot_serves_several_order_lines():
    demand = [{"product": "A", "period": period, "quantity": 7} for period in (1, 1, 3)]
    assert lots(solve(3, {"A": {"min_lot": 25}}, demand=demand)) == {("A", 1): 25}


def test_components_cover_the_whole_of_a_minimum_lot():
    result = solve(1, {"A": {"min_lot": 25}, "B": {}}, bill_of_materials=bom(("A", "B", 2)), demand={"A": [7]})
    assert lots(result) == {("A", 1): 25, ("B", 1): 50}


@pytest.mark.parametrize(
    ("sizes", "whole_units", "lot"),
    [
        ({"min_lot": 25, "lot_multiple": 10}, False, 30),
        ({"lot_multiple": 2.5}, False, 7.5),
        ({"lot_multiple": 2.5}, True, 10),
        ({"lot_multiple": 0.1}, False, 7),
        ({"min_lot": 8.5}, True, 9),
    ],
)
def test_a_need_of_seven_is_rounded_up_to_an_allowed_lot(sizes, whole_units, lot):
    assert lots(solve(1, {"A": sizes}, demand={"A": [7]}, whole_units=whole_units)) == {("A", 1): lot}


def test_the_production_limit_leaves_room_for_minimum_lots_on_tight_routes():
    routes = [{"product": "A", "route": plant, "resource": plant, "unit_time": 1} for plant in "xyz"]
    plants = [{"resource": plant, "capacity": 30} for plant in "xyz"]
    result = solve(1, {"A": {"min_lot": 25, "lot_multiple": 10}}, demand={"A": [61]}, resources=plants, routings=routes)
    assert [lot["quantity"] for lot in result["plan"]["production"]] == [30, 30, 30]


def test_safety_stock_is_built_at_once_and_not_at_the_first_demand():
    result = solve(5, {"A": {"safety_stock": 10, "lead_time": 2, "opening_stock": 4}}, demand={"A": [3, 0, 0, 0, 5]})
    assert lots(result) == {("A", 1): 9, ("A", 3): 5}
    assert column(result, "product_stock", "stock") == {1: 1, 2: 1, 3: 10, 4: 10, 5: 10}


@pytest.mark.parametrize(("price", "made", "cost"), [(1, 0, 20), (9, 10, 50 + 20)])
def test_a_priced_safety_stock_is_held_only_if_that_pays(price, made, cost):
    result = solve(2, {"A": {"safety_stock": 10, "below_safety_cost": price, "unit_cost": 5, "holding_cost": 1}})
    assert (sum(lots(result).values()), result["objectives"]["cost"]) == (made, cost)


def test_a_lead_time_longer_than_the_horizon_leaves_stock_and_receipts():
    product = {"lead_time": 9, "opening_stock": 4, "safety_stock": 50, "backlog_cost": 2}
    result = solve(3, {"A": product}, demand={"A": [5, 0, 5]}, receipts={"A": [0, 3]}, allow_final_backlog=True)
    assert lots(result) == {}
    assert column(result, "product_stock", "backlog") == {1: 1, 3: 3}
    assert result["indicators"]["service_level"] == 0.6


def test_no_demand_gives_an_empty_plan_even_if_idle_time_costs():
    result = solve(2, {"A": {"min_lot": 5}}, **bench(8, "A", resource={"idle_cost": 3}), **gold())
    assert (result["status"], result["orders"], result["objectives"]) == (
        "optimal",
        [],
        {"cost": 48, "co2": 0, "lateness": 0},
    )
    assert {name: value for name, value in result["indicators"].items() if value} == {"service_level": 1}


def test_a_late_receipt_does_not_serve_an_earlier_demand():
    assert lots(solve(3, {"A": {}}, demand={"A": [5, 0, 8]}, receipts={"A": [0, 20]})) == {("A", 1): 5}


def test_customers_are_served_on_time_when_waiting_is_free():
    result = solve(3, {"A": {"backlog_cost": 0}}, demand={"A": [5, 6]}, allow_final_backlog=True)
    assert lots(result) == {("A", 1): 5, ("A", 2): 6}


def test_unpriced_components_and_materials_come_just_in_time_for_a_priced_parent():
    products = {"A": {"setup_cost": 100, "holding_cost": 1}, "B": {"lead_time": 1}}
    result = solve(
        5, products, bill_of_materials=bom(("A", "B", 1)), demand={"A": [0, 0, 0, 4, 6]}, **gold("B", lead_time=1)
    )
    assert lots(result) == {("A", 4): 10, ("B", 3): 10}
    assert column(result, "material_ledger", "ordered") == {2: 10}


def test_a_parent_never_borrows_from_a_backlog():
    products = {"A": {}, "B": {"lead_time": 1, "backlog_cost": 1}}
    result = solve(2, products, bill_of_materials=bom(("A", "B", 1)), demand={"A": [5], "B": [1, 9]})
    assert result["status"] == "infeasible"


def test_a_firm_order_takes_components_and_capacity_and_serves_demand():
    data = {"bill_of_materials": bom(("A", "B", 2)), "firm_orders": {"A": [7]}, "demand": {"A": [0, 0, 12]}}
    result = solve(3, {"A": {"lot_multiple": 5}, "B": {}}, **data, **bench(20, "A"))
    assert lots(result) == {("A", 1): 10, ("A", 3): 5, ("B", 1): 20, ("B", 3): 10}
    assert column(result, "resource_load", "run_time") == {1: 10, 3: 5}


def test_a_firm_order_is_made_even_if_nobody_needs_it():
    assert lots(solve(2, {"A": {}}, firm_orders={"A": [0, 30]}, demand={"A": [4]})) == {("A", 1): 4, ("A", 2): 30}


def test_orders_say_what_to_do():
    products = {
        "A": {"opening_returns": 2},
        "part": {"lead_time": 1},
        "resold": {"bought": True},
        "own": {"bought": False},
    }
    lines, demand = bom(("A", "part", 1), ("resold", "own", 1)), {"A": [0, 5], "resold": [1]}
    result = solve(2, products, bill_of_materials=lines, demand=demand, **gold(lead_time=1))
    assert {order.pop("firm") for order in result["orders"]} == {0}
    assert [tuple(order.values()) for order in result["orders"]] == [
        ("buy", "part", 3, 1, 2),
        ("buy", "resold", 1, 1, 1),
        ("make", "own", 1, 1, 1, "main"),
        ("buy", "gold", 3, 1, 2),
        ("make", "A", 3, 2, 2, "main"),
        ("remanufacture", "A", 2, 2, 2, "main"),
    ]


def chain(levels, quantity):
    ids = [f"level {number}" for number in range(levels)]
    lines = bom(*((parent, component, quantity) for parent, component in zip(ids, ids[1:])))  # noqa: B905, RUF007
    return request(2, {id_: {} for id_ in reversed(ids)}, bill_of_materials=lines, demand={ids[0]: [0, 3]})


def test_a_chain_a_thousand_levels_deep_is_planned():
    assert lots(loopplan.solve(chain(1200, 1))) == {(f"level {number}", 2): 3 for number in range(1200)}


def test_a_chain_that_multiplies_past_all_bounds_is_refused():
    with pytest.raises(loopplan.InvalidRequest, match="The need for 'level 12' comes to more than"):
        loopplan.validate(chain(1200, 10))
