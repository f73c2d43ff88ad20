import pytest

import loopplan
from benchmarks.remanufacturer import remanufacturer
from loopplan.desk.binder import Binder
from loopplan.desk.differences import order_differences
from loopplan.desk.replanning import changed, earlier_plan
from loopplan.erp.orders import orders_table
from loopplan.files.reading.uploads import read_upload
from loopplan.files.writing.request_workbook import request_workbook
from loopplan.planning import solve_resumably
from tests.support.mixed_mrp import mixed_mrp
from tests.support.mrp import request
from tests.support.workshop import workshop

RINGS = request(
    5, {"ring": {"bought": False, "holding_cost": 1, "backlog_cost": 9, "min_lot": 6}}, demand={"ring": [0, 0, 8, 0, 7]}
)


def with_changes(given, **changes):
    return changed(given, changes, loopplan.Limits())


def ring(period, quantity, **more):
    return {"item": "ring", "period": period, "quantity": quantity} | more


def starts(result, item="ring"):
    return {order["release_period"]: order["quantity"] for order in result["orders"] if order["item"] == item}


@pytest.mark.parametrize(
    ("orders", "expected"),
    [
        ([ring(3, 8)], {3: 8, 5: 7}),
        ([ring(3, 15)], {3: 15}),
        ([ring(3, 2)], {3: 8, 5: 7}),
        ([ring(3, 2, exact=True)], {2: 6, 3: 2, 5: 7}),
        ([ring(3, 0, exact=True)], {2: 8, 5: 7}),
        ([ring(3, 8, to_period=1)], {1: 8, 5: 7}),
        ([ring(3, 7, to_period=4, exact=True)], {2: 8, 4: 7}),
        ([ring(3, 8, to_period=5, exact=True), ring(5, 7, to_period=3, exact=True)], {3: 7, 5: 8}),
    ],
)
def test_an_order_is_firmed_moved_or_resized_and_the_rest_is_planned_around_it(orders, expected):
    given = with_changes(RINGS, orders=orders)
    given["data"]["products"] = [RINGS["data"]["products"][0] | ({"backlog_cost": 1} if orders[1:] else {})]
    assert starts(loopplan.solve(given)) == expected


def test_an_order_that_was_firmed_can_be_moved_back_and_freed():
    moved = with_changes(RINGS, orders=[ring(3, 8, to_period=1, exact=True)])
    back = with_changes(moved, orders=[ring(1, 8, to_period=3)])
    assert starts(loopplan.solve(back)) == {3: 8, 5: 7}
    assert [row["period"] for row in with_changes(back, orders=[ring(3, 0)])["data"]["firm_orders"]] == [1]
    assert not any(row.get("exact") for row in back["data"]["firm_orders"] if row["period"] == 3)


def test_what_a_planner_firms_is_still_exported_and_what_the_erp_has_is_not():
    given = RINGS | {
        "data": RINGS["data"] | {"firm_orders": [{"product": "ring", "period": 3, "quantity": 6, "order": "MO-1"}]}
    }
    given = with_changes(given, orders=[ring(3, 9, exact=True)])
    assert [(row.get("order"), row["quantity"]) for row in given["data"]["firm_orders"]] == [("MO-1", 6), (None, 3)]
    result = loopplan.solve(given)
    assert [(order["quantity"], order["firm"], order["unplaced"]) for order in result["orders"]] == [
        (9, 9, 3),
        (6, 0, 0),
    ]
    assert [row["product_qty"] for row in orders_table(result, "make", "odoo")[1]] == [3, 6]


def test_a_demand_line_keeps_its_place_its_weight_and_its_range_and_a_workbook_holds_the_changes():
    given = workshop()
    given["data"]["demand"] = [
        {"product": "pump", "date": "2027-01-13", "quantity": [4, 5, 7], "order": "A", "weight": 2},
        {"product": "pump", "date": "2027-02-02", "quantity": 3, "order": "B"},
        {"product": "pump", "date": "2027-09-01", "quantity": 99, "order": "B"},
    ]
    given["data"]["capacities"] = [{"resource": "bench", "date": "2027-01-11", "capacity": 0}]
    new = with_changes(
        given,
        demand=[
            {"item": "pump", "order": "A", "period": 2, "to_period": 3},
            {"item": "pump", "order": "B", "period": 5, "quantity": 6},
            {"item": "motor", "period": 4, "quantity": 1},
        ],
        capacities=[{"resource": "bench", "period": 2, "capacity": 9}],
        orders=[{"item": "pump", "period": 2, "quantity": 5, "to_period": 1}],
    )
    assert new["data"]["demand"] == [
        {"product": "pump", "period": 3, "quantity": [4, 5, 7], "order": "A", "weight": 2},
        {"product": "pump", "date": "2027-02-02", "quantity": 6, "order": "B"},
        given["data"]["demand"][2],
        {"product": "motor", "period": 4, "quantity": 1},
    ]
    assert new["data"]["capacities"] == [{"resource": "bench", "period": 2, "capacity": 9}]
    assert read_upload(request_workbook(new), "request.xlsx", "", loopplan.Limits())["data"] == new["data"]


@pytest.mark.parametrize(
    ("changes", "pointer", "detail"),
    [
        ({}, "", "at least one change"),
        ([], "", "an object"),
        ({"order": []}, "/order", "Did you mean 'orders'?"),
        ({"orders": [ring(1, 1, item="dril")]}, "/orders/0/item", "Did you mean 'drill'?"),
        ({"orders": [ring(1, 1, item="copper")]}, "/orders/0/item", "is a material"),
        ({"orders": [ring(1, 1, item="battery")]}, "/orders/0/route", "Use 'sea' or 'road'"),
        ({"orders": [ring(1, 1, item="battery", route="raod")]}, "/orders/0/route", "Did you mean 'road'?"),
        ({"orders": [ring(1, -1, item="drill")]}, "/orders/0/quantity", "at least 0"),
        ({"orders": [ring(1, 1, item="drill", to_period=9)]}, "/orders/0/to_period", "past the last, 8"),
        ({"orders": [ring(1, 1, item="drill")] * 2}, "/orders/1/period", "An earlier change"),
        ({"demand": [{"item": "drill", "period": 1, "to_period": 2}]}, "/demand/0/quantity", "no such line"),
        ({"capacities": [{"resource": "asembly", "period": 1, "capacity": 1}]}, "/capacities/0/resource", "assembly"),
    ],
)
def test_a_bad_change_is_refused_at_its_place(changes, pointer, detail):
    with pytest.raises(loopplan.InvalidRequest) as refusal:
        changed(loopplan.example("closed_loop_mrp"), changes, loopplan.Limits())
    assert [detail in fault.detail for fault in refusal.value.faults if fault.pointer == pointer] == [True]


def replanned(given, result, changes):
    return solve_resumably(with_changes(given, **changes), earlier=earlier_plan(Binder.of(given, result), changes))


def planned_by_gap(given):
    """With time to spare, so that the plan does not depend on how busy the machine is."""
    return loopplan.solve(given | {"solver": {"gap": 0.2, "time_limit": 120}})


@pytest.fixture(scope="module")
def factory():
    given = remanufacturer(200, periods=20) | {"solver": {"gap": 0.2, "time_limit": 4}}
    return given, planned_by_gap(given)


def test_in_a_large_plan_only_orders_near_a_change_differ(factory):
    given, fresh = factory
    # Planned without setup costs, so that a fresh search would change most of it.
    products = [row | {"setup_cost": 0} for row in given["data"]["products"]]
    result = planned_by_gap(given | {"data": given["data"] | {"products": products}})
    everything = len(order_differences(result["orders"], fresh["orders"]))
    order = next(
        o for o in result["orders"] if o["item"][0] == "F" and (o["action"], o["release_period"]) == ("make", 14)
    )
    change = {"item": order["item"], "period": 14, "quantity": order["quantity"], "exact": True}
    assert order_differences(result["orders"], replanned(given, result, {"orders": [change]})["orders"]) == []

    moved = replanned(given, result, {"orders": [change | {"to_period": 15}]})
    differences = order_differences(result["orders"], moved["orders"])
    assert 14 not in starts({"orders": [each for each in moved["orders"] if each["action"] == "make"]}, order["item"])
    assert 0 < len(differences) < everything / 3


@pytest.mark.parametrize("factor", [0, 3])
def test_a_large_plan_follows_a_change_of_demand_up_and_down(factory, factor):
    given, result = factory
    line = max((line for line in given["data"]["demand"] if line["period"] == 15), key=lambda line: line["quantity"])
    change = {"item": line["product"], "order": line["order"], "period": 15, "quantity": factor * line["quantity"]}
    new = replanned(given, result, {"demand": [change]})
    assert (new["objectives"]["cost"] > result["objectives"]["cost"]) == bool(factor)
    assert len(order_differences(result["orders"], new["orders"])) < len(result["orders"]) / 2


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 5, 6, 7, 8])
def test_net_change_gives_an_audited_plan_whatever_the_request_holds(seed, monkeypatch):
    given = mixed_mrp(seed, uncertain=False) | {"solver": {"gap": 1}}
    given["data"] |= {"best_effort": True, "whole_units": seed % 2 == 0}
    result, line, last = loopplan.solve(given), given["data"]["demand"][0], given["data"]["periods"]
    lot = result["plan"]["production"][-1]
    changes = {
        "orders": [
            {"item": lot["product"], "route": lot["route"], "period": lot["period"], "quantity": 3, "exact": True}
        ],
        "demand": [{"item": line["product"], "order": "new", "period": last, "quantity": 5}],
    }
    monkeypatch.setattr("loopplan.models.closed_loop_mrp.search.search._MOST_SETUPS_FOR_WHOLE", -1)
    new = replanned(given, result, changes)
    assert new["audit"]["passed"]
    assert [row["quantity"] for row in new["plan"]["order_status"] if row["order"] == "new"] == [5]
