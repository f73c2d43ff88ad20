"""Requests of `recovery_planning` and `hybrid_inventory` that are small enough to work by hand."""


def by_period(quantities, column="quantity", **keys):
    return [keys | {"period": period, column: quantity} for period, quantity in enumerate(quantities, 1)]


def rotors(demand=(10,), *, pump=None, rotor=None, grade=None, method=None, **data):
    """A pump yields one rotor. Remanufacturing it costs 5, a new one costs 30, and all else is free."""
    defaults = {
        "periods": len(demand),
        "products": [{"product": "pump"} | (pump or {})],
        "components": [{"component": "rotor", "purchase_cost": 30} | (rotor or {})],
        "component_qualities": [{"component": "rotor", "remanufacturing_cost": 5} | (grade or {})],
        "yields": [{"product": "pump", "component": "rotor", "quantity": 1}],
        "demand": by_period(demand, component="rotor"),
    }
    return {"model": "recovery_planning", "data": defaults | data, "method": method}


def offer(supplier, quantity, unit_cost, period=1, product="pump"):
    return {"supplier": supplier, "period": period, "product": product, "quantity": quantity, "unit_cost": unit_cost}


def motors(demand=(10,), returns=(), *, targets=(0, 0, 0), method=None, **data):
    """Remanufacturing first, at given finished, component and returns targets. A sale earns 10 and all else is free."""
    defaults = {
        "periods": len(demand),
        "price": 10,
        "policy": "remanufacture_first",
        "demand": by_period(demand),
        "returns": by_period(returns),
    } | dict(zip(("finished_target", "component_target", "returns_target"), targets or (), strict=False))
    return {"model": "hybrid_inventory", "data": defaults | data, "method": method}


def stocking_up(**data):
    """One choice: how many components, 0 to 10, to buy at 8 before the only period. Each becomes a sale."""
    search = [{"target": "component_target", "max": 10, "step": 1}]
    choice = {"start_at_targets": True, "purchase_limit": 0, "component_cost": 8, "search": search}
    return motors(targets=(0, None, 0), **choice | data)


def series(result, table, column, periods=None):
    """A column of a plan table, summed by period."""
    periods = periods or max(row["period"] for rows in result["plan"].values() for row in rows)
    rows = result["plan"][table]
    return [sum(row[column] for row in rows if row["period"] == period) for period in range(1, periods + 1)]
