import pytest

from loopplan.desk.differences import order_differences


def orders(starts, **columns):
    return [{"action": "make", "item": "pump", "release_period": t, "quantity": q} | columns for t, q in starts]


@pytest.mark.parametrize(
    ("before", "after", "expected"),
    [
        ([(1, 5), (1, 3)], [(1, 8.00000001)], []),
        ([(1, 5)], [(1, 5), (4, 5)], [("added", None, 4)]),
        ([(1, 5), (4, 5)], [(4, 5)], [("dropped", 1, None)]),
        ([(1, 5), (4, 7)], [(1, 7), (4, 5)], [("resized", 1, 1), ("resized", 4, 4)]),
        ([(2, 5), (9, 5)], [(8, 5)], [("dropped", 2, None), ("moved", 9, 8)]),
        ([(2, 5)], [(3, 6)], [("moved", 2, 3)]),
        ([(2, 5), (5, 4)], [(3, 9)], [("dropped", 2, None), ("added", None, 3), ("dropped", 5, None)]),
        ([(None, 5)], [(None, 6)], [("resized", None, None)]),
    ],
)
def test_orders_are_paired_by_period_and_then_by_size(before, after, expected):
    rows = order_differences(orders(before), orders(after))
    assert [(row["difference"], row["old_period"], row["new_period"]) for row in rows] == expected


def test_an_order_with_another_supplier_is_another_order():
    rows = order_differences(orders([(1, 5)], supplier="Far"), orders([(1, 5)], supplier="Near"))
    assert [(row["difference"], row["supplier"]) for row in rows] == [("dropped", "Far"), ("added", "Near")]
