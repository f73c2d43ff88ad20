import pytest

import loopplan
from tests.support.cases import faults
from tests.support.mrp import bench, bom, gold, lots, request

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


def option(action="repair", **fields):
    return {"recovery_options": [{"option": "fix", "product": "A", "action": action} | fields]}


def line(**fields):
    return {"bill_of_materials": [{"product": "A", "component": "B", "quantity": 1} | fields]}


def rates(*shares):
    return {"return_rates": [{"product": "A", "delay": delay, "share": each} for delay, each in enumerate(shares, 1)]}


@pytest.mark.parametrize(
    ("given", "pointer"),
    [
        (request(1, {"A": {"min_lot": 10, "max_lot": 9}}), "products/0/max_lot"),
        (request(1, {"A": {"min_lot": 11, "lot_multiple": 10, "max_lot": 19}}), "products/0/max_lot"),
        (request(1, {"A": {"max_lot": 0.5}}, whole_units=True), "products/0/max_lot"),
        (request(1, {"A": {"min_lot": 10}}, sources=[{"product": "A", "max_lot": 9}]), "sources/0/max_lot"),
        (request(1, {"A": {"max_lot": 9}}, sources=[{"product": "A", "min_lot": 10}]), "products/0/max_lot"),
        (request(1, {"A": {"yield": 0}}), "products/0/yield"),
        (request(1, ABC, **line(route="east")), "bill_of_materials/0/route"),
        (request(3, ABC, **line(from_period=3, to_period=2)), "bill_of_materials/0/from_period"),
        (request(3, ABC, **line(from_date="2027-01-04")), "bill_of_materials/0/from_date"),
        (request(1, ABC, bill_of_materials=bom(("A", "B", 1), ("A", "B", 2))), "bill_of_materials/1/product"),
        (
            request(1, ABC, by_products=[{"product": "A", "route": "x", "by_product": "B", "quantity": 1}]),
            "by_products/0/route",
        ),
        (
            request(1, ABC, **line(), by_products=[{"product": "A", "by_product": "B", "quantity": 1}]),
            "by_products/0/by_product",
        ),
        (request(1, ABC, sources=[{"product": "A", "route": "sea"}], firm_orders={"A": [1]}), "firm_orders/0/route"),
        (request(1, ABC, **option("dispose", output="B")), "recovery_options/0/output"),
        (request(1, ABC, **option(output="Z")), "recovery_options/0/output"),
        (request(1, ABC, **option("disassemble", **{"yield": 0.5})), "recovery_options/0/yield"),
        (request(1, ABC, **option(unit_cost=[-1, 2, 3])), "recovery_options/0/unit_cost"),
        (request(1, ABC, **option(unit_time=1)), "recovery_options/0/unit_time"),
        (request(1, ABC, recovery_parts=[{"option": "fix", "component": "B"}]), "recovery_parts/0/option"),
        (request(1, ABC, **rates(0.5, 0.4, 0.2, 0.1)), "return_rates/2/share"),
        (request(1, ABC, demand=[{"product": "A", "period": 1, "quantity": 1, "weight": 0}]), "demand/0/weight"),
    ],
)
def test_bad_sources_orders_and_recovery_are_refused_at_their_place(given, pointer):
    assert list(faults(given)) == [f"/data/{pointer}"]


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (option(grade="good") | {"returns": {"A": [2]}}, "no option and can only be kept: standard of A"),
        (
            line() | {"sources": [{"product": "A", "supplier": "Acme"}]},
            "No route takes 1 line of the bill_of_materials",
        ),
        (line(to_period=1), "A on main in period 2"),
        (line(from_period=2), "A on main in period 1"),
        ({"demand": []}, "no demand at all"),
    ],
)
def test_odd_data_get_one_warning(data, words):
    [warning] = loopplan.validate(request(2, ABC, **{"demand": {"A": [1]}} | data))
    assert words in warning


@pytest.mark.parametrize(
    ("dates", "periods"),
    [
        ({"from_date": "2027-01-11", "to_date": "2027-01-24"}, [2, 3]),
        ({"from_date": "2027-01-12", "to_date": "2027-01-18"}, [3]),
        ({"from_date": "2020-01-01", "to_date": "2030-01-01"}, [1, 2, 3, 4]),
        ({"to_date": "2027-01-03"}, []),
        ({"from_date": "2027-01-12", "to_date": "2027-01-13"}, []),
        ({"from_date": "2028-01-01"}, []),
    ],
)
def test_a_dated_line_applies_to_the_lots_that_are_released_between_its_dates(dates, periods):
    given = request(4, ABC, **line(**dates), firm_orders={"A": [1, 1, 1, 1]})
    result = loopplan.solve(given | {"calendar": {"start": "2027-01-04", "period": "week"}})
    assert [period for product, period in lots(result) if product == "B"] == periods


def test_dates_in_the_wrong_order_are_refused():
    given = request(4, ABC, **line(from_date="2027-01-12", to_date="2027-01-11"))
    calendar = {"start": "2027-01-04", "period": "week"}
    assert list(faults(given | {"calendar": calendar})) == ["/data/bill_of_materials/0/from_date"]
