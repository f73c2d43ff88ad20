import datetime

import pytest

import loopplan
from loopplan.erp.live.extras import read_extras
from loopplan.erp.live.pulling import pull
from loopplan.erp.live.records import Catalogue, Flow, Item, Offer, Position, Supplier, Unit
from loopplan.erp.terms import Terms
from loopplan.schema.limits import DEFAULT_LIMITS
from tests.support.sheets import zip_of

START = datetime.date(2027, 1, 4)
PIECE = Unit(1, "Unit", "count", 1, 1, is_counted=True)


class Shop:
    """The records of an ERP that buys and sells pumps, and has a valve that nobody has ordered."""

    title = "Shop"

    @property
    def drafts(self):
        return self

    def placed(self, catalogue):
        return []

    def catalogue(self, day):
        items = {id_: Item(id_, code, code, PIECE, 10, True, True) for id_, code in ((1, "PUMP"), (2, "VALVE"))}
        return Catalogue({1: PIECE}, items, {}, {1: [Offer(1, Supplier(1, "Acme"), PIECE, 9, 1, 9, days=7)]})

    def position(self, catalogue):
        days = {"SO1": 14, "SO2": 21}
        return Position(
            {}, {}, [Flow("demand", 1, 5, START + datetime.timedelta(day), order) for order, day in days.items()]
        )


def pulled(extras):
    request, warnings = pull(Shop(), Terms(start=START), read_extras(extras, DEFAULT_LIMITS), DEFAULT_LIMITS)
    return request, "\n".join(warnings)


def demand_with(*lines):
    request, warnings = pulled({"data": {"demand": list(lines)}})
    return [(row.get("order"), row["quantity"]) for row in request["data"]["demand"]], warnings


def test_a_row_changes_the_fields_that_it_gives_and_they_reach_the_source():
    extras = {
        "method": {"name": "alpha_sweep"},
        "data": {"products": [{"product": "PUMP", "min_lot": 30, "unit": None}]},
    }
    request, _ = pulled(extras)
    assert request["data"]["products"][0].items() >= {"min_lot": 30, "unit": "Unit", "lead_time": 1}.items()
    result = loopplan.solve(request)
    assert (result["method"], [order["quantity"] for order in result["orders"]]) == ("alpha_sweep", [30])


def test_a_line_with_an_order_changes_that_order_while_it_is_open():
    lines, warnings = demand_with(
        *({"product": "PUMP", "order": order, "quantity": [4, 5, 9]} for order in ("SO2", "SO0"))
    )
    assert lines == [("SO1", 5), ("SO2", [4, 5, 9])]
    assert "not open, which were left out: 'SO0'" in warnings


def test_a_line_without_an_order_stands_for_its_period():
    lines, warnings = demand_with({"product": "PUMP", "date": "2027-01-20", "quantity": 7})
    assert lines == [("SO2", 5), (None, 7)]
    assert "replaces 1 line of the ERP's demand: 'SO1'" in warnings


def test_a_forecast_brings_in_its_item_and_stretches_the_horizon():
    request, _ = pulled({"data": {"forecast": [{"product": "VALVE", "period": 30, "quantity": 1}]}})
    assert (request["data"]["periods"], request["data"]["products"][1]["unit_cost"]) == (30, 10)


def test_a_mistyped_product_is_pointed_out():
    assert "'PUMPP'. Did you mean 'PUMP'?" in pulled({"data": {"products": [{"product": "PUMPP", "setup_cost": 5}]}})[1]


@pytest.mark.parametrize(
    ("extras", "message"),
    [
        ([1], "at the top: Expected an object"),
        ({"model": "lot_sizing"}, "at /model: An ERP is planned with closed_loop_mrp"),
        ({"data": {"products": [{"product": "PUMP", "setup_cost": -1}]}}, "at /data/products/0/setup_cost: Must be"),
        ({"data": {"demand": [{"product": ["PUMP"], "date": 5, "quantity": {}}]}}, "at /data/demand/0/date"),
        ({"data": {"prodcts": []}}, "at /data/prodcts: Unknown field 'prodcts'. Did you mean 'products'"),
        ({"data": {"periods": "many"}}, "at /data/periods"),
        ({"calendar": {"holidays": ["soon"]}}, "at /calendar/holidays/0"),
    ],
)
def test_a_fault_names_its_place_in_the_extras(extras, message):
    with pytest.raises(loopplan.InvalidRequest, match=f"file extras, {message}"):
        pulled(extras)


def test_a_fault_in_a_sheet_names_its_cell(tmp_path):
    (tmp_path / "more.zip").write_bytes(zip_of({"demand.csv": "product,order,weight\nPUMP,SO2,0\n"}))
    with pytest.raises(loopplan.InvalidRequest, match=r"file more\.zip, sheet demand, row 2, column weight"):
        pulled(tmp_path / "more.zip")
