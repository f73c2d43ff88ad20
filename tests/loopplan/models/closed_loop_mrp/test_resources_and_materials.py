import pytest

from tests.support.mrp import bench, bom, column, gold, lots, solve


def test_setups_are_weighed_against_holding():
    result = solve(4, {"A": {"setup_cost": 50, "holding_cost": 1}}, demand={"A": [10, 20, 60, 10]})
    assert (lots(result), result["objectives"]["cost"]) == ({("A", 1): 30, ("A", 3): 70}, 130)


def test_a_setup_cost_that_is_most_likely_zero_is_still_booked():
    result = solve(1, {"A": {"setup_cost": [0, 0, 5]}}, demand={"A": [3]})
    assert (result["audit"]["passed"], result["objectives"]["cost"]) == (True, 0)


def test_overtime_is_used_up_to_its_limit_and_setup_time_counts_as_idle():
    shop = bench(10, "A", resource={"overtime_cost": 1, "overtime_limit": 3, "idle_cost": 0.5}, setup_time=2)
    result = solve(2, {"A": {"holding_cost": 5}}, demand={"A": [0, 15]}, **shop)
    assert lots(result) == {("A", 1): 4, ("A", 2): 11}
    assert (column(result, "resource_load", "overtime"), column(result, "resource_load", "idle")) == ({2: 3}, {1: 6})
    assert result["objectives"]["cost"] == 20 + 3 + 3


def test_a_route_needs_all_its_resources_and_routes_are_alternatives():
    resources = [{"resource": id_, "capacity": hours} for id_, hours in (("saw", 10), ("drill", 4), ("abroad", 6))]
    steps = (("home", "saw"), ("home", "drill"), ("away", "abroad"))
    routings = [{"product": "A", "route": route, "resource": id_, "unit_time": 1} for route, id_ in steps]
    result = solve(1, {"A": {}}, demand={"A": [10]}, resources=resources, routings=routings)
    assert [(lot["route"], lot["quantity"]) for lot in result["plan"]["production"]] == [("home", 4), ("away", 6)]


def test_a_resource_without_a_capacity_has_no_overtime_or_idle_time():
    result = solve(1, {"A": {}}, demand={"A": [5]}, **bench(None, "A", resource={"idle_cost": 1}, setup_time=2))
    [load] = result["plan"]["resource_load"]
    assert [load[name] for name in ("run_time", "setup_time", "overtime", "idle", "capacity")] == [5, 2, 0, 0, None]


@pytest.mark.parametrize(("sizes", "ordered"), [({"min_order": 25}, 25), ({"min_order": 25, "order_multiple": 10}, 30)])
def test_material_orders_keep_to_their_sizes(sizes, ordered):
    result = solve(2, {"A": {"holding_cost": 1}}, demand={"A": [3, 4]}, **gold(purchase_cost=1, **sizes))
    assert column(result, "material_ledger", "ordered") == {1: ordered}


def test_all_the_waste_is_recycled_once_it_passes_the_threshold_whatever_that_costs():
    metal = gold(use={"waste": 1}, recyclable=True, recycling_threshold=10, recycling_loss=0.25, recycling_cost=100)
    result = solve(4, {"A": {}}, firm_orders={"A": [6, 6, 6]}, **metal)
    assert column(result, "material_ledger", "recycled") == {3: 12}
    assert column(result, "material_ledger", "recovered") == {3: 9}
    assert column(result, "material_ledger", "waste_stock") == {1: 6, 2: 12, 3: 6, 4: 6}


@pytest.mark.parametrize(("recycling_cost", "recycled"), [(1, {1: 10}), (9, {})])
def test_exactly_at_the_threshold_the_cheaper_choice_is_made(recycling_cost, recycled):
    metal = gold(
        purchase_cost=5, recyclable=True, recycling_threshold=10, opening_waste=10, recycling_cost=recycling_cost
    )
    assert column(solve(1, {"A": {}}, demand={"A": [10]}, **metal), "material_ledger", "recycled") == recycled


def test_scrap_retires_after_its_time_and_is_ordered_back_for_nothing():
    metal = gold(use={"scrap": 0.5}, opening_stock=20, opening_scrap=3, reuse_periods=1, purchase_cost=7)
    result = solve(3, {"A": {"holding_cost": 1}}, demand={"A": [10]}, **metal)
    assert column(result, "material_ledger", "scrap_in_use") == {1: 8, 2: 5}
    assert (
        column(result, "material_ledger", "ordered") == column(result, "material_ledger", "handed_in") == {2: 3, 3: 5}
    )
    assert result["objectives"]["cost"] == 0


def test_a_collection_pays_off_the_balance_and_makes_room_on_the_account():
    metal = gold(opening_balance=10, balance_limit=10)
    result = solve(3, {"A": {}}, demand={"A": [0, 0, 4]}, collections={"gold": [6]}, **metal)
    assert column(result, "material_ledger", "balance") == {1: 4, 2: 4, 3: 8}


def test_disassembly_yields_the_material_of_every_level():
    products = {"A": {"remanufacturable": False, "returns_holding_cost": 1}, "B": {}}
    data = {"bill_of_materials": bom(("A", "B", 3)), "returns": {"A": [2]}}
    result = solve(1, products, **data, **gold("B", use={"quantity": 5, "waste": 1}, recyclable=True))
    assert column(result, "material_ledger", "handed_in") == {1: 30}
    assert result["orders"][0]["action"] == "disassemble"
