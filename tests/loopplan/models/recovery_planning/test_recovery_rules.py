"""Each rule on a case worked by hand. Ten rotors cost 50 if remanufactured and 300 if new."""

import pytest

import loopplan
from benchmarks.recovery_requests import recovery
from tests.support.cases import provable_example
from tests.support.pumps import by_period, offer, rotors, series

STOCKED = {"opening_stock": 10}


def cost(request):
    return pytest.approx(loopplan.solve(request)["objectives"]["cost"])


def returns(*quantities):
    return by_period(quantities, product="pump")


def test_a_batch_is_bought_whole():
    result = loopplan.solve(rotors(offers=[offer("north", 25, 4)]))
    assert result["plan"]["batches"] == [{"period": 1, "supplier": "north", "quantity": 25, "cost": 100}]
    assert result["objectives"] == {"cost": 150}
    assert result["indicators"] == {"batches_bought": 1, "total_demand": 10, "remanufactured_share": 1}


def test_the_rows_of_a_supplier_and_period_come_together():
    products = [{"product": "pump"}, {"product": "fan"}]
    pumps = offer("north", 10, 4)
    assert cost(rotors(products=products, offers=[pumps, offer("north", 100, 3, product="fan")])) == 300
    assert cost(rotors(products=products, offers=[pumps, offer("south", 100, 3, product="fan")])) == 90


def test_an_empty_batch_is_never_bought():
    assert loopplan.solve(rotors(offers=[offer("north", 0, 0)]))["indicators"]["batches_bought"] == 0


@pytest.mark.parametrize(
    ("limits", "expected"),
    [
        ({}, 20 + 25 + 150),
        ({"max_batches_per_period": 2}, 40 + 50),
        ({"max_batches_per_period": 2, "period_limits": [{"period": 1, "max_batches_per_period": 0}]}, 300),
    ],
)
def test_only_so_many_batches_are_bought_in_a_period(limits, expected):
    assert cost(rotors(offers=[offer("north", 5, 4), offer("south", 5, 4)], **limits)) == expected


@pytest.mark.parametrize(("price", "for_rejects"), [(None, 4 * 2), (0, 0), (3, -4 * 3)])
def test_rejects_are_sold_if_they_have_a_price_and_disposed_of_if_not(price, for_rejects):
    pump = {"reusable_share": 0.6, "disposal_cost": 2, "salvage_price": price, "salvage_cost": 1}
    assert cost(rotors(pump=pump, returns=returns(10), salvage_limit=0)) == 6 * 5 + 4 * 30 + for_rejects


def test_a_share_of_the_reusable_arrivals_is_damaged_but_opening_stock_is_sound():
    pump = {"reusable_share": 0.8, "damaged_share": 0.25, "opening_stock": 3}
    [row] = loopplan.solve(rotors(pump=pump, returns=returns(10)))["plan"]["products"]
    assert (row["received"], row["rejected"], row["disposed"], row["disassembled"]) == (10, 2, 2, 9)


def test_a_share_of_the_recovered_components_is_damaged_but_stock_and_receipts_are_sound():
    grade = {"damaged_share": 0.2, "disposal_cost": 1, "opening_stock": 5}
    request = rotors([20], pump=STOCKED, grade=grade, receipts=by_period([5], component="rotor"))
    assert cost(request) == 18 * 5 + 2 * 1 + 2 * 30


def test_yields_may_be_fractions_and_go_to_their_own_quality():
    request = rotors(
        pump=STOCKED | {"disassembly_cost": 1},
        component_qualities=[
            {"component": "rotor", "quality": "A", "remanufacturing_cost": 5},
            {"component": "rotor", "quality": "B", "remanufacturing_cost": 12},
        ],
        yields=[
            {"product": "pump", "component": "rotor", "component_quality": "A", "quantity": 0.3},
            {"product": "pump", "component": "rotor", "component_quality": "B", "quantity": 0.5},
        ],
    )
    assert cost(request) == 10 + 3 * 5 + 5 * 12 + 2 * 30


def test_demand_returns_and_receipts_add_up():
    demand, receipts = (by_period([quantity], component="rotor") * 2 for quantity in (10, 3))
    request = rotors(returns=returns(4) * 2, receipts=receipts)
    request["data"]["demand"] = demand
    assert cost(request) == 14 * 5 + 6 * 30


@pytest.mark.parametrize(("limit", "expected"), [(None, -10 * 6), (4, -4 * 6)])
def test_reusable_products_are_sold_up_to_the_salvage_limit(limit, expected):
    pump = STOCKED | {"salvage_price": 7, "salvage_cost": 1}
    assert cost(rotors([0], pump=pump, salvage_limit=limit)) == expected


def test_a_product_is_sold_only_in_a_period_with_a_price():
    prices = [{"product": "pump", "period": 2, "price": 7}]
    result = loopplan.solve(rotors([0, 0], pump=STOCKED | {"holding_cost": 1}, salvage_prices=prices))
    assert series(result, "products", "salvaged") == [0, 10]
    assert result["objectives"] == {"cost": 10 - 70}


def test_prices_by_period_replace_the_standing_ones():
    assert cost(rotors([10, 10], purchase_costs=[{"component": "rotor", "period": 2, "cost": 0}])) == 300
    prices = [{"product": "pump", "period": 1, "price": 2}]
    assert cost(rotors([0], pump=STOCKED | {"salvage_price": 7}, salvage_prices=prices)) == -20


def test_stock_left_at_the_end_pays_for_holding_unless_disposal_is_cheaper():
    pump = STOCKED | {"disposal_cost": 3, "disassembly_cost": 9}
    assert cost(rotors([0, 0], pump=pump | {"holding_cost": 1})) == 20
    assert cost(rotors([0, 0], pump=pump | {"holding_cost": 2})) == 30


@pytest.mark.parametrize(("share", "late"), [(0, 0), (0.4, 4), (1, 10)])
def test_a_share_of_the_demand_may_wait(share, late):
    request = rotors([10, 0], rotor={"backlog_cost": 2}, returns=returns(0, 10), backlog_share=share)
    assert cost(request) == late * (2 + 5) + (10 - late) * 30


def test_backlog_is_a_share_of_that_periods_demand_and_none_is_left_at_the_end():
    assert cost(rotors([10, 0, 0], returns=returns(0, 0, 10), backlog_share=1)) == 300
    assert cost(rotors([10], backlog_share=1)) == 300


def test_new_components_are_limited_all_together():
    request = rotors(pump=STOCKED, grade={"remanufacturing_cost": 40}, purchase_limit=7)
    request["data"]["components"].append({"component": "seal", "purchase_cost": 1})
    request["data"]["demand"].append({"component": "seal", "period": 1, "quantity": 3})
    assert cost(request) == 3 + 4 * 30 + 6 * 40


def test_a_component_without_a_purchase_cost_cannot_be_bought():
    assert cost(rotors(pump=STOCKED, rotor={"purchase_cost": None}, grade={"remanufacturing_cost": 40})) == 400


@pytest.mark.parametrize("stage", ["disassembly", "remanufacturing"])
def test_work_fits_the_hours_of_its_period(stage):
    request = rotors(
        [10, 10],
        pump={"disassembly_time": 2},
        grade={"remanufacturing_time": 2},
        returns=returns(10, 10),
        period_limits=[{"period": 2, f"{stage}_hours": 4}],
        **{f"{stage}_hours": 12},
    )
    result = loopplan.solve(request)
    assert series(result, "deliveries", "remanufactured") == [6, 2]
    hours = [(row["used"], row["available"]) for row in result["plan"]["hours"] if row["stage"] == stage]
    assert hours == [(12, 12), (4, 4)]


@pytest.mark.parametrize(
    ("limits", "carried"),
    [
        ({"product_storage": 6, "component_storage": 0}, 3),
        ({"product_storage": 0, "component_storage": 2}, 4),
        ({"product_storage_budget": 8, "component_storage": 0}, 2),
        ({"product_storage": 0, "component_storage_budget": 5}, 5),
        ({"period_limits": [{"period": 2, "product_storage": 2, "component_storage": 0}]}, 1),
    ],
)
def test_stock_fits_its_store_in_each_period_and_its_budget_over_all(limits, carried):
    request = rotors([0, 0, 10], pump=STOCKED | {"volume": 2}, rotor={"volume": 0.5}, **limits)
    assert cost(request) == carried * 5 + (10 - carried) * 30


def test_a_request_without_demand_plans_nothing():
    request = rotors()
    del request["data"]["demand"]
    result = loopplan.solve(request)
    assert result["indicators"] == {"batches_bought": 0, "total_demand": 0, "remanufactured_share": 0}
    assert result["orders"] == []
    assert set(result["breakdown"]["cost"].values()) == {0}


@pytest.mark.parametrize("method", ["crisp", "possibilistic"])
@pytest.mark.parametrize("pump", [{}, {"disassembly_cost": 2}])
def test_where_costs_are_left_out_nothing_is_scrapped_late_or_taken_apart_early(method, pump):
    result = loopplan.solve(
        rotors([10, 5, 7], pump=pump | {"opening_stock": 100}, backlog_share=0.5, method={"name": method})
    )
    assert series(result, "products", "disassembled") == [10, 5, 7]
    assert series(result, "products", "stock") == [90, 85, 78]
    assert series(result, "deliveries", "backlog") == [0, 0, 0]


def test_alpha_1_plans_for_bad_news_in_every_direction():
    request = rotors(
        [[8, 10, 14]],
        pump={"reusable_share": [0.4, 0.8, 0.8], "salvage_price": [0, 2, 2]},
        returns=returns(10),
        method={"name": "alpha_sweep", "alphas": [1]},
    )
    assert loopplan.solve(request)["runs"][0]["objective_at_alpha"] == pytest.approx(6 * 5 + 6 * 30 - 4 * 1)


def test_the_adverse_end_of_a_salvage_price_is_the_low_one():
    request = rotors([0], pump={"reusable_share": 0, "salvage_price": [1, 4, 5]}, returns=returns(10))
    result = loopplan.solve(request | {"method": {"name": "possibilistic"}})
    assert result["satisfaction"]["range"] == {"low": -50, "likely": -40, "high": -10}


def test_the_plan_becomes_orders():
    orders = loopplan.solve(rotors(offers=[offer("north", 6, 4)]))["orders"]
    assert [(o["action"], o["item"], o["quantity"], o.get("supplier"), o["due_period"]) for o in orders] == [
        ("buy", "pump", 6, "north", 1),
        ("disassemble", "pump", 6, None, 1),
        ("remanufacture", "rotor", 6, None, 1),
        ("buy", "rotor", 4, None, 1),
    ]


def test_on_a_closed_day_demand_moves_back_and_arrivals_move_on():
    request = rotors([0, 0], returns=[{"product": "pump", "date": "2027-01-09", "quantity": 10}])
    request["data"]["demand"] = [{"component": "rotor", "date": "2027-01-09", "quantity": 10}]
    weekdays = ["mon", "tue", "wed", "thu", "fri"]
    result = loopplan.solve(request | {"calendar": {"start": "2027-01-08", "period": "day", "working_days": weekdays}})
    assert [(row["date"], row["purchased"]) for row in result["plan"]["deliveries"]] == [("2027-01-08", 10)]
    assert result["plan"]["products"][0]["date"] == "2027-01-11"


def test_the_example_is_a_real_compromise():
    result = loopplan.solve(provable_example("recovery_planning", name="possibilistic"))
    assert 0.2 < result["satisfaction"]["overall"] < 0.8
    assert result["objectives"]["cost"] > result["runs"][0]["objectives"]["cost"]


def test_a_generated_request_buys_batches():
    assert loopplan.solve(recovery(periods=3, products=2, suppliers=2))["indicators"]["batches_bought"] > 0
