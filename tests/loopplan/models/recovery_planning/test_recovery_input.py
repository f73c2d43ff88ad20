import pytest

import loopplan
from tests.support.cases import at, case, faults
from tests.support.pumps import rotors

ADDING_UP = ("demand", "returns", "receipts")
KEYED = ("products", "components", "component_qualities", "yields", "offers", "salvage_prices", "purchase_costs")


def workshop_with(path, value):
    request = case("recovery_planning", "workshop")
    parent, _, name = f"data.{path}".rpartition(".")
    at(request, parent)[name] = value
    return request


@pytest.mark.parametrize(
    ("path", "value", "detail"),
    [
        ("salvage_limit", -1, "at least 0"),
        ("offers.0.unit_cost", [-1, 2, 3], "at least 0"),
        ("backlog_share", 1.1, "at most 1"),
        ("period_limits.0.backlog_share", 2, "at most 1"),
        ("products.0.reusable_share", [0.8, 0.9, 1.1], "at most 1"),
        ("component_qualities.0.damaged_share", 1.5, "at most 1"),
        ("demand.0.quantity", [3, 2, 4], "out of order"),
        ("offers.0.quantity", [1, 2, 3], "cannot be uncertain"),
        ("periods", 4.5, "whole number"),
        ("max_batches_per_period", 1.5, "whole number"),
        ("period_limits.0.max_batches_per_period", 0.5, "whole number"),
        ("purchase_costs.0.cost", None, "required"),
        ("salvage_prices.0.price", None, "required"),
        *((f"{name}.0.period", 0, "at least 1") for name in (*ADDING_UP, *KEYED[4:], "period_limits")),
        *((f"{name}.0.period", 5, "past the last") for name in (*ADDING_UP, *KEYED[4:], "period_limits")),
        *((name, [], "not be empty") for name in KEYED[:4]),
        *((f"{name}.0.product", "dynamo", "Unknown product") for name in ("yields", "offers", "returns")),
        *((f"{name}.0.quality", "mint", "products has no row") for name in ("yields", "offers", "salvage_prices")),
        *(
            (f"{name}.0.component", "rotors", "Did you mean 'rotor'")
            for name in ("component_qualities", "yields", "demand", "receipts", "purchase_costs")
        ),
        ("yields.0.component_quality", "Z", "component_qualities has no row"),
        ("receipts.0.quality", "Z", "component_qualities has no row"),
    ],
)
def test_a_bad_value_is_refused_where_it_stands(path, value, detail):
    assert detail in faults(workshop_with(path, value))["/data/" + path.replace(".", "/")]


@pytest.mark.parametrize("name", [*KEYED, "period_limits"])
def test_a_repeated_key_is_refused(name):
    rows = case("recovery_planning", "workshop")["data"][name]
    [(pointer, detail)] = faults(workshop_with(name, [*rows, rows[0]])).items()
    assert pointer.startswith(f"/data/{name}/{len(rows)}/")
    assert "An earlier row" in detail


def test_a_product_without_yields_and_a_component_without_qualities_are_valid():
    request = rotors([0])
    request["data"]["products"].append({"product": "fan", "opening_stock": 2, "salvage_price": 4})
    request["data"]["components"].append({"component": "seal", "purchase_cost": 1})
    request["data"]["demand"].append({"component": "seal", "period": 1, "quantity": 3})
    assert loopplan.solve(request)["objectives"] == {"cost": 3 - 8}


def test_a_method_that_is_not_offered_is_refused_with_those_that_are():
    assert "crisp, alpha_sweep or possibilistic" in faults(rotors(method={"name": "fuzzy_goals"}))["/method/name"]
