import pytest

from tests.support.cases import faults
from tests.support.mrp import bench, bom, gold, request

ABC = {"A": {}, "B": {}, "C": {}}


@pytest.mark.parametrize(
    ("pairs", "row", "cycle"),
    [(["AA"], 0, "A → A"), (["AB", "BA"], 1, "A → B → A"), (["BC", "AB", "AC", "CB"], 3, "B → C → B")],
)
def test_a_cycle_is_named_at_the_row_that_closes_it(pairs, row, cycle):
    given = request(1, ABC, bill_of_materials=bom(*((*pair, 1) for pair in pairs)))
    assert faults(given) == {f"/data/bill_of_materials/{row}/component": f"A product contains itself: {cycle}."}


def test_a_very_long_cycle_is_named_in_brief():
    lines = bom(*((str(number), str((number + 1) % 2000), 1) for number in range(2000)))
    [detail] = faults(request(1, {str(number): {} for number in range(2000)}, bill_of_materials=lines)).values()
    assert detail.endswith("8 → 9 → ... → 1996 → 1997 → 1998 → 1999 → 0.")


def test_unknown_ids_get_the_nearest_match():
    data = {"bill_of_materials": bom(("pump", "sael", 1), ("pmup", "seal", 1)), "collections": {"glod": [1]}}
    assert faults(request(1, {"pump": {}, "seal": {}}, **data, **gold("pump"))) == {
        "/data/bill_of_materials/0/component": "Unknown component 'sael'. Did you mean 'seal'?",
        "/data/bill_of_materials/1/product": "Unknown product 'pmup'. Did you mean 'pump'?",
        "/data/collections/0/material": "Unknown material 'glod'. Did you mean 'gold'?",
    }


def test_a_firm_order_needs_one_of_the_products_routes():
    given = request(1, ABC, firm_orders={"A": [1]}, **bench(5, "A", route="east"))
    assert faults(given) == {"/data/firm_orders/0/route": "'A' has no such route. Unknown route 'main'. Use 'east'."}


@pytest.mark.parametrize(
    ("given", "pointer"),
    [
        (request(1, {}), "products"),
        (request(1, {"A": {"lead_time": 1.5}}), "products/0/lead_time"),
        (request(1, {"A": {"min_lot": [1, 2, 3]}}), "products/0/min_lot"),
        (request(1, {"A": {"lot_multiple": 1e-9}}), "products/0/lot_multiple"),
        (request(1, ABC, demand={"A": [0, 1]}), "demand/0/period"),
        (request(1, ABC, bill_of_materials=bom(("A", "B", 0))), "bill_of_materials/0/quantity"),
        (request(1, ABC, **bench(5, "A", "A")), "routings/1/product"),
        (request(1, ABC, **gold(recycling_threshold=0)), "materials/0/recycling_threshold"),
        (request(1, ABC, **gold(recyclable=True, recycling_loss=[0, 0.5, 1.5])), "materials/0/recycling_loss"),
    ],
)
def test_bad_input_is_refused_at_its_place(given, pointer):
    assert list(faults(given)) == [f"/data/{pointer}"]
