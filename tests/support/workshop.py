"""A workshop that is small enough to plan by hand, with one late order and something on each watchlist."""

from tests.support.mrp import bom, request


def workshop(pump="pump", motor="motor", bench="bench", order="SO-2"):
    """The bench makes 6 pumps a week with overtime, so 3 of the 15 that are due in week 2 come a week late."""
    given = request(
        5,
        {
            pump: {"name": "Garden pump", "holding_cost": 1, "backlog_cost": 50, "opening_stock": 2},
            motor: {"holding_cost": 0.1, "lead_time": 1, "unit_cost": 10, "opening_stock": 12},
        },
        bill_of_materials=bom((pump, motor, 2)),
        resources=[{"resource": bench, "capacity": 5, "overtime_cost": 3, "overtime_limit": 1}],
        routings=[{"product": pump, "resource": bench, "unit_time": 1}],
        demand=[
            {"product": pump, "period": 1, "quantity": 2, "order": "SO-1"},
            {"product": pump, "period": 2, "quantity": 15, "order": order},
            {"product": pump, "period": 5, "quantity": 4, "order": "SO-3"},
        ],
        receipts=[{"product": motor, "period": 5, "quantity": 8, "order": "PO-7"}],
    )
    return given | {"calendar": {"start": "2027-01-04", "period": "week"}}
