import copy

import pytest

import loopplan
from tests.support.cases import assert_audit_notices_every_figure, audit_failure, case
from tests.support.pumps import by_period, offer, rotors


def test_every_figure_is_checked():
    assert_audit_notices_every_figure(case("recovery_planning", "tiny"))


def busy(**changes):
    """A plan that buys two batches, sells, stores, owes and buys new, so that any limit on it bites."""
    fields = {
        "demand": [20, 10, 30],
        "pump": {"disassembly_time": 1, "salvage_price": 1},
        "grade": {"remanufacturing_time": 1},
        "rotor": {"backlog_cost": 1},
        "offers": [offer("north", 30, 2, period=2), offer("south", 30, 2, period=2)],
        "receipts": by_period([0, 15], component="rotor"),
        "backlog_share": 0.5,
        "max_batches_per_period": 2,
        "period_limits": [{"period": 2, "disassembly_hours": 10}, {"period": 3, "disassembly_hours": 26}],
    }
    return rotors(**fields | changes)


@pytest.mark.parametrize(
    ("rule", "changes"),
    [
        ("max_batches_per_period", {"max_batches_per_period": 1}),
        ("salvage_limit", {"salvage_limit": 0}),
        ("purchase_limit", {"purchase_limit": 9, "backlog_share": 0.6}),
        ("backlog_share", {"backlog_share": 0.4}),
        ("remanufacturing_hours", {"remanufacturing_hours": 5}),
        ("product_storage", {"product_storage": 1}),
        ("component_storage", {"component_storage": 1}),
        ("product_storage_budget", {"product_storage_budget": 1}),
        ("component_storage_budget", {"component_storage_budget": 1}),
        ("no sale without a price", {"pump": {"disassembly_time": 1}}),
        ("damaged products", {"pump": {"disassembly_time": 1, "salvage_price": 1, "damaged_share": 0.1}}),
        ("damaged components", {"grade": {"remanufacturing_time": 1, "damaged_share": 0.1}}),
    ],
)
def test_a_plan_that_balances_but_breaks_a_rule_is_withheld(rule, changes):
    loose = loopplan.solve(busy())["plan"]
    assert f"Rule '{rule}'" in audit_failure(busy(**changes), lambda tables: tables.update(copy.deepcopy(loose)))


def test_hours_must_hold_in_every_view():
    request = rotors(pump={"opening_stock": 10, "disassembly_time": [1, 1, 3]}, disassembly_hours=20)
    likely = loopplan.solve(request)["plan"]
    failure = audit_failure(request | {"method": {"name": "possibilistic"}}, lambda tables: tables.update(likely))
    assert "Rule 'disassembly_hours' for period 1: 30" in failure


def test_a_purchase_without_a_price_is_withheld():
    bought = loopplan.solve(rotors())["plan"]
    request = rotors(rotor={"purchase_cost": None}, grade={"opening_stock": 10})
    assert "no purchase without a price" in audit_failure(request, lambda tables: tables.update(bought))


def test_a_batch_that_was_never_offered_is_withheld():
    row = {"period": 1, "supplier": "nobody", "quantity": 1, "cost": 0}
    assert "batches has one row for each known key" in audit_failure(rotors(), lambda t: t["batches"].append(row))
