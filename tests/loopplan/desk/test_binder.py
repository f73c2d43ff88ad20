"""A filed plan gives the answers that the whole plan gives, from a few of its parts."""

import functools

import pytest

import loopplan
from benchmarks.remanufacturer import remanufacturer
from loopplan.core.desk import Traced
from loopplan.desk.binder import Binder, Unknown
from loopplan.desk.filing import HEAD, parts_of
from loopplan.request import read_request
from tests.support.mixed_mrp import mixed_mrp

SEEDS = (0, 1, 2, 3, 5, 6, 7, 8, 10, 11, 12, 13)


@functools.cache
def planned(seed):
    """Any plan will do."""
    given = mixed_mrp(seed, uncertain=seed % 2) | {"solver": {"gap": 1}, "stress": {"samples": 0}}
    given["data"] |= {"best_effort": True, "whole_units": False}
    return given, loopplan.solve(given)


@pytest.fixture(scope="module")
def factory():
    given = remanufacturer(300, periods=12) | {"solver": {"gap": 1, "time_limit": 4}}
    return given, loopplan.solve(given)


def questions(data, result):
    orders = {row.order for rows in (data.demand, data.receipts, data.firm_orders) for row in rows if row.order}
    yield from map(Traced, sorted(orders))
    yield from (Traced(item=item) for item in [*data.product, *data.material])
    for order in result["orders"][::3]:
        yield Traced(None, order["item"], order["due_period"], order["action"], order.get("route"))


def test_a_trace_from_the_parts_is_the_trace_from_the_whole():
    kinds = set()
    for given, result in map(planned, SEEDS):
        binder, checked = Binder.of(given, result), read_request(given)
        for traced in questions(checked.data, result):
            expected = checked.model.trace(checked.data, result["plan"], traced)
            assert binder.trace(traced) == [pytest.approx(row, abs=1e-7) for row in expected], traced
            kinds |= {row["kind"] for row in expected}
    assert kinds >= {"stock", "receipt", "make", "buy", "repair", "remanufacture", "disassemble", "by_product"}


def test_the_lots_behind_each_load_add_up_to_it():
    actions = set()
    for given, result in map(planned, SEEDS):
        binder = Binder.of(given, result)
        for load in result["plan"]["resource_load"]:
            lots = binder.lots(load["resource"], load["period"])
            for time in ("run_time", "setup_time"):
                assert sum(lot[time] for lot in lots) == pytest.approx(load[time], abs=1e-5), load
            actions |= {lot["action"] for lot in lots}
    assert actions >= {"make", "remanufacture", "disassemble"}


def test_a_table_is_read_whole_in_slices_and_by_id(factory):
    binder, rows = Binder.of(*factory), factory[1]["plan"]["product_stock"]
    table = binder.table("plan.product_stock")
    assert len(rows) > 2000
    assert (list(table), list(table[190:410]), table[-1], list(table[len(rows) :])) == (
        rows,
        rows[190:410],
        rows[-1],
        [],
    )
    for filters in ({"period": [3]}, {"product": ["S00002", "F00001"]}, {"product": ["F00001"], "period": [2, 4]}):
        expected = [row for row in rows if all(row[name] in values for name, values in filters.items())]
        assert expected and list(binder.select("plan.product_stock", filters)) == expected  # noqa: PT018


def test_an_item_and_a_trace_read_a_small_share_of_the_parts(factory):
    parts, read = dict(parts_of(*factory)), set()

    def fetch(names):
        read.update(found := parts.keys() & names)
        return {name: parts[name] for name in found}

    binder = Binder(parts[HEAD], fetch)
    assert binder.select("plan.product_stock", {"product": ["F00001"]})
    assert len(read) == 1
    order = factory[0]["data"]["demand"][-1]["order"]
    assert binder.trace(Traced(order)) == loopplan.trace(*factory, order=order)
    assert len(read) < len(parts) / 2
    assert not any(name.startswith("rows/") for name in read)


def test_an_unknown_id_is_met_with_the_nearest(factory):
    with pytest.raises(Unknown, match=r"Unknown order 'so-000012 '\. Did you mean 'SO-000012'\?"):
        Binder.of(*factory).trace(Traced("so-000012 "))


def test_a_material_that_nothing_takes_is_traced_too():
    data = {"periods": 1, "products": [{"product": "ring"}], "materials": [{"material": "gold", "opening_stock": 3}]}
    given = {"model": "closed_loop_mrp", "data": data}
    [row] = Binder.of(given, loopplan.solve(given)).trace(Traced(item="gold"))
    assert (row["kind"], row["quantity"], row["for_kind"]) == ("stock", 3, "surplus")
