import pytest

import loopplan
from tests.support.cases import assert_audit_notices_every_figure, audit_failure
from tests.support.mrp import bench, gold, request


def test_every_figure_of_every_table_is_checked():
    product = {"backlog_cost": 9, "holding_cost": 1, "opening_returns": 2}
    given = request(2, {"A": product}, demand={"A": [15]}, **bench(10, "A"), **gold(use={"waste": 1}, recyclable=True))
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
        ("shortages", {"limited_by": "nothing"}, "a shortage has a cause"),
    ],
)
def test_a_broken_rule_is_named(table, change, rule):
    product = {"min_lot": 10, "lot_multiple": 5, "backlog_cost": 1}
    given = request(2, {"A": product}, demand={"A": [15]}, firm_orders={"A": [1]}, **bench(10, "A"))
    assert rule in audit_failure(given, lambda tables: tables[table][0].update(change))
