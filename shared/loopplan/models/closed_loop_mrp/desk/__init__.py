"""How a planner looks into a `closed_loop_mrp` plan, and changes it."""

from loopplan.core.desk import ITEM, ORDER, RESOURCE, Desk, ItemRecord, Load, Section
from loopplan.models.closed_loop_mrp.desk import attention, changes, excerpt, lots
from loopplan.models.closed_loop_mrp.layout import INFERRED
from loopplan.solving.plan import Chart

_PRODUCT = ItemRecord(
    Chart("Record", "product_stock", ("receipts", "arriving", "recovered"), ("stock", "backlog"), per="product"),
    {
        "demand": "Customer demand",
        "dependent": "Taken by parents",
        "receipts": "Open orders due",
        "arriving": "Planned orders due",
        "recovered": "Recovered",
        "delivered": "Delivered",
        "stock": "Stock at the end",
        "backlog": "Owed to customers",
        "started": "Planned orders to start",
    },
    arrivals=("receipts", "arriving", "recovered"),
)
_MATERIAL = ItemRecord(
    Chart("Material record", "material_ledger", ("receipts", "arriving", "recovered"), ("stock",), per="material"),
    {
        "used": "Used",
        "wasted": "Wasted",
        "scrap_retired": "Scrap retired",
        "receipts": "Open orders due",
        "arriving": "Planned orders due",
        "recovered": "Back from recycling",
        "stock": "Stock at the end",
        "ordered": "Planned orders to place",
        "handed_in": "Handed to the supplier",
        "balance": "Account with the supplier",
        "recycled": "Waste sent to recycling",
        "waste_stock": "Waste at the end",
    },
    arrivals=("receipts", "arriving", "recovered"),
)
_RETURNS = ItemRecord(
    Chart("Returns", "returns", ("remanufactured", "disassembled", "disposed"), ("stock",), per="product"),
    {
        "remanufactured": "Repaired or remanufactured",
        "disassembled": "Taken apart",
        "disposed": "Disposed of",
        "stock": "Returns on hand",
    },
)

DESK = Desk(
    ids=dict.fromkeys(("product", "component", "by_product", "output", "material"), ITEM)
    | {"order": ORDER, "resource": RESOURCE, "option": "option"},
    routes=("option",),
    masters=(
        Section("Product", "data.products", "product"),
        Section("Material", "data.materials", "material"),
        Section("Resource", "data.resources", "resource"),
    ),
    records=(_PRODUCT, _MATERIAL, _RETURNS),
    sections=(
        Section("Shortages", "plan.shortages", "product"),
        Section("Messages", "plan.messages", "product"),
        Section("Customer orders", "plan.order_status", "product"),
        Section("Sources", "data.sources", "product"),
        Section("Made on", "data.routings", "product"),
        Section("Components", "data.bill_of_materials", "product"),
        Section("Materials", "data.material_use", "product"),
        Section("Where it is used", "data.bill_of_materials", "component"),
        Section("Where it is used", "data.material_use", "material"),
        Section("By-products", "data.by_products", "product"),
        Section("A by-product of", "data.by_products", "by_product"),
        Section("What can be done with its returns", "data.recovery_options", "product"),
        Section("Restored from", "data.recovery_options", "output"),
        Section("Used or given by recovery", "data.recovery_parts", "component"),
        Section("Open orders", "data.receipts", "product"),
        Section("Open orders", "data.material_receipts", "material"),
        Section("Firm orders", "data.firm_orders", "product"),
        Section("Open order", "data.receipts", "order"),
        Section("Firm order", "data.firm_orders", "order"),
        Section("Messages", "plan.messages", "order"),
        Section("Made here", "data.routings", "resource"),
        Section("Recovered here", "data.recovery_options", "resource"),
    ),
    load=Load(Chart("Load", "resource_load", ("run_time", "setup_time"), ("capacity",), per="resource"), lots.on),
    watchlists=attention.WATCHLISTS,
    customer_lines=("data.demand", "plan.order_status"),
    doubts_causes=lambda warning: warning.endswith(INFERRED),
    excerpt=excerpt.for_trace,
    change=changes.altered_tables,
    is_sold=changes.is_product,
    can_firm=lots.is_lot,
)
