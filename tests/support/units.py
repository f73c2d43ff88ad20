"""The same request in other units of money or of quantity."""

_PER_LOT = {"setup_cost", "order_cost"}
_NOT_MONEY_PER_UNIT = {"co2", "disassembly_time", "remanufacturing_time"}
_QUANTITIES = {
    *("demand", "quantity", "capacity", "committed", "truck_capacity", "min_order", "max_order", "opening_stock"),
    *("salvage_limit", "purchase_limit", "product_storage", "component_storage"),
    *("product_storage_budget", "component_storage_budget"),
}


def in_units(request, money=1, quantity=1):
    """Every amount of money times `money`, and every quantity times `quantity`, with what is per unit divided."""

    def factor(table, field):
        if field in _PER_LOT:
            return money
        if field.endswith(("cost", "price")):
            return money / quantity
        if field in _NOT_MONEY_PER_UNIT:
            return 1 / quantity
        return quantity if field in _QUANTITIES and table != "yields" else 1

    def converted(record, table=None):
        return {
            field: [converted(row, field) for row in value] if _is_table(value) else _times(value, factor(table, field))
            for field, value in record.items()
        }

    return request | {"data": converted(request["data"])}


def _is_table(value):
    return isinstance(value, list) and all(isinstance(row, dict) for row in value)


def _times(value, factor):
    if factor == 1 or value is None:
        return value
    if isinstance(value, dict):
        return value | {"points": _times(value["points"], factor)}
    return [point * factor for point in value] if isinstance(value, list) else value * factor
