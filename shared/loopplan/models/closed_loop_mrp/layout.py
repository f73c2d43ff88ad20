"""The tables and charts of a `closed_loop_mrp` plan."""

from loopplan.solving.plan import Chart, PlanTable

# Ends the warning by which a stored plan says that its `cause` columns were not all tested.
INFERRED = "Those causes are inferred from the stock that the plan has to spare and the limits that it reaches."

_NETTING = ("dependent", "receipts", "arriving", "recovered", "started")
_ARRIVALS = ("receipts", "arriving")
_LEDGER = (
    *("ordered", "handed_in", "purchased", "balance", "used", "wasted", "recycled", "recovered", "waste_stock"),
    *("scrap", "scrap_retired", "scrap_in_use", "stock", *_ARRIVALS),
)
_LOAD = ("run_time", "setup_time", "overtime", "idle", "capacity")
_RECOVERY = ("option", "product", "grade", "action", "period", "due_period")
_STATUS = ("complete_period", "cause", "limited_by")
TABLES = (
    PlanTable(
        "production",
        "Lots",
        ("product", "route", "period", "due_period"),
        ("quantity", "lots"),
        is_action=True,
        added=("lots",),
    ),
    PlanTable("remanufacturing", "Remanufacture", ("product", "route", "period"), ("quantity",), is_action=True),
    PlanTable("recovery", "Recovery", _RECOVERY, ("quantity",), is_action=True),
    PlanTable(
        "messages",
        "Messages",
        ("message", "order", "product", "period"),
        ("quantity",),
        ("needed_period",),
        is_action=True,
        optional=("order",),
    ),
    PlanTable("order_status", "Customer orders", ("order", "product", "period"), ("quantity", "on_time"), _STATUS),
    PlanTable("shortages", "Shortages", ("product", "period"), ("quantity",), ("cause", "limited_by")),
    PlanTable(
        "weighted_backlog",
        "Backlog of weighted lines",
        ("product", "weight", "period"),
        ("quantity",),
        numeric=("weight",),
    ),
    PlanTable(
        "product_stock",
        "Product stock",
        ("product", "period"),
        ("delivered", "stock", "backlog", "demand", *_NETTING),
        added=_NETTING,
    ),
    PlanTable(
        "returns",
        "Returns",
        ("product", "period"),
        ("remanufactured", "disassembled", "stock", "disposed"),
        added=("disposed",),
    ),
    PlanTable("material_ledger", "Material ledger", ("material", "period"), _LEDGER, added=_ARRIVALS),
    PlanTable("resource_load", "Resource load", ("resource", "period"), _LOAD, optional=("capacity",)),
)
CHARTS = (
    Chart("Demand and deliveries", "product_stock", bars=("delivered", "backlog"), lines=("demand",)),
    Chart("Product stock", "product_stock", bars=("stock",), lines=("demand",), per="product"),
    Chart("Load and capacity", "resource_load", bars=("run_time", "setup_time"), lines=("capacity",), per="resource"),
    Chart("Material supply", "material_ledger", bars=("ordered", "recovered"), lines=("stock",), per="material"),
    Chart("Returns", "returns", bars=("remanufactured", "disassembled", "disposed"), lines=("stock",)),
)
