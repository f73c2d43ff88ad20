"""The audit notices a changed figure, and a plan that was made for other rules than the request's."""

import copy
from unittest import mock

import pytest

import loopplan
from loopplan.models.closed_loop_mrp import problem
from loopplan.request import read_request
from tests.support.cases import assert_audit_notices_every_figure, audit_failure, case
from tests.support.mrp import bench, gold, request


def test_every_figure_of_every_table_is_checked():
    products = {"A": {"backlog_cost": 9, "holding_cost": 1, "opening_returns": 2}, "B": {"opening_returns": 1}}
    given = request(
        2,
        products,
        demand=[{"product": "A", "period": 1, "quantity": 15, "order": "SO-1", "weight": 2}],
        receipts={"B": [0, 4]},
        recovery_options=[{"option": "scrap", "product": "B", "action": "dispose", "unit_cost": -1}],
        **bench(10, "A"),
        **gold(use={"waste": 1}, recyclable=True),
    )
    assert all(loopplan.solve(given)["plan"].values())
    assert_audit_notices_every_figure(given)


@pytest.mark.parametrize(
    ("table", "change", "rule"),
    [
        ("production", {"quantity": 5}, "minimum size"),
        ("production", {"quantity": 12}, "whole multiple"),
        ("production", {"quantity": 0}, "firm order"),
        ("production", {"quantity": 100}, "production limit"),
        ("production", {"due_period": 2}, "lead time"),
        ("production", {"route": "other"}, "a row has a known key"),
        ("shortages", {"limited_by": "nothing"}, "a shortage has a cause"),
        ("order_status", {"complete_period": 1}, "complete period"),
        ("order_status", {"cause": None}, "a late order has a cause"),
        ("orders", {"quantity": 15}, "orders add up to the lots"),
        ("orders", {"firm": 0}, "firm part"),
        ("orders", {"due_period": 2}, "an order's due period"),
    ],
)
def test_a_broken_rule_is_named(table, change, rule):
    product = {"min_lot": 10, "lot_multiple": 5, "backlog_cost": 1}
    demand = [{"product": "A", "period": 1, "quantity": 15, "order": "SO-1"}]
    given = request(2, {"A": product}, demand=demand, firm_orders={"A": [1]}, **bench(10, "A"))
    assert rule in audit_failure(given, lambda tables: tables[table][0].update(change))


def test_each_of_several_lots_must_keep_the_lot_rules():
    def move_ten(tables):
        tables["orders"][0]["quantity"] += 10
        tables["orders"][1]["quantity"] -= 10

    assert "each order keeps the lot rules" in audit_failure(case("closed_loop_mrp", "yield_and_max_lot"), move_ten)


@pytest.mark.parametrize(
    ("name", "place", "change", "rule"),
    [
        ("yield_and_max_lot", ("products", 0), {"max_lot": 70}, "maximum size"),
        ("yield_and_max_lot", ("products", 0), {"max_lot": 30}, "the fewest lots"),
        ("yield_and_max_lot", ("products", 0), {"yield": 0.9}, "arriving"),
        ("slow_and_fast_supplier", ("sources", 0), {"lead_time": 1}, "lead time"),
        ("price_break", ("sources", 1), {"min_lot": 0}, "minimum size"),
        ("make_or_buy", ("sources", 0), {"unit_cost": 7.5}, "production"),
        ("subcontracting", ("bill_of_materials", 2), {"quantity": 0.5}, "dependent"),
        ("substitute_and_effectivity", ("bill_of_materials", 1), {"from_period": 4}, "dependent"),
        ("by_product", ("by_products", 0), {"quantity": 2.5}, "recovered"),
        ("spread", ("routings", 0), {"unit_time": 30}, "run time"),
        ("forecast", ("forecast", 1), {"quantity": 30}, "demand"),
        ("frozen_period", (), {"frozen_periods": 0}, "frozen periods hold only firm orders"),
        ("firm_order_past_horizon", ("firm_orders", 0), {"quantity": 12}, "only firm orders finish after the horizon"),
        ("weights", ("products", 0), {"backlog_cost": 3}, "backlog"),
        ("grades", ("returns", 0), {"quantity": 7}, "only returns that have come are taken"),
        ("grades", ("recovery_options", 4), {"unit_cost": -3}, "disposal"),
        ("rebuild_with_parts", ("recovery_options", 0), {"lead_time": 1}, "lead time"),
        ("rebuild_with_parts", ("recovery_options", 0), {"yield": 0.9}, "recovered"),
        ("rebuild_with_parts", ("recovery_options", 0), {"setup_cost": 30}, "setup"),
        ("rebuild_with_parts", ("recovery_parts", 0), {"uses": 1}, "dependent"),
        ("recovered_parts_feed_assembly", ("recovery_parts", 0), {"gives": 1}, "recovered"),
        ("return_rates_and_refurbished", ("return_rates", 0), {"delay": 1}, "returns balance"),
        ("co2_objective", ("sources", 0), {"co2": 4}, "co2"),
        ("best_effort_firm_order_short", ("firm_orders", 0), {"quantity": 8}, "firm_shortfall"),
        ("best_effort_overdue_line", ("products", 0), {"backlog_limit": 1}, "overdue"),
        ("best_effort_slow_component", ("products", 0), {"safety_stock": 4}, "safety_shortfall"),
    ],
)
def test_a_plan_for_a_misread_rule_is_withheld(name, place, change, rule):
    given = case("closed_loop_mrp", name)
    misread = copy.deepcopy(given)
    (misread["data"][place[0]][place[1]] if place else misread["data"]).update(change)
    network = problem.read_network(read_request(misread).data)
    with (
        mock.patch.object(problem, "read_network", return_value=network),
        pytest.raises(loopplan.AuditFailed) as failure,
    ):
        loopplan.solve(given)
    assert f"'{rule}'" in str(failure.value)


@pytest.mark.parametrize(
    ("name", "rule"),
    [
        ("best_effort_firm_order_short", "firm order"),
        ("best_effort_overdue_line", "backlog limit"),
        ("best_effort_slow_component", "safety stock"),
    ],
)
def test_only_best_effort_may_bend_a_rule(name, rule):
    given, memory = case("closed_loop_mrp", name), problem.Memory
    given["data"]["best_effort"] = False
    bending = mock.patch.object(problem, "Memory", lambda constructor, _: memory(constructor, best_effort=True))
    with bending, pytest.raises(loopplan.AuditFailed, match=rule):
        loopplan.solve(given)
