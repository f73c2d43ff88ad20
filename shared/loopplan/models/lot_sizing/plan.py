"""A `lot_sizing` plan as tables."""

from loopplan.core.desk import ITEM, Desk, Section
from loopplan.figures import NOTHING, ratio
from loopplan.milp.program import ValueOf
from loopplan.models.lot_sizing.lots import Lots
from loopplan.models.lot_sizing.schema import Data, Offer, Step
from loopplan.solving.plan import Chart, Plan, PlanTable, Row, order

_OUTPUT = ("quantity", "good", "scrap")
TABLES = (
    PlanTable("purchases", "Buy", ("supplier", "component", "kind"), ("quantity", "good", "days"), is_action=True),
    PlanTable("machining", "Machine", ("component", "machine"), _OUTPUT, is_action=True),
    PlanTable("assembly", "Assemble", ("line",), _OUTPUT, is_action=True),
)
CHARTS = (
    Chart("Purchases by supplier", "purchases", bars=("quantity",), across="supplier"),
    Chart("Machine load", "machining", bars=("good", "scrap"), across="machine"),
    Chart("Assembly by line", "assembly", bars=("good", "scrap"), across="line"),
)
DESK = Desk(
    ids={"component": ITEM},
    routes=("machine", "line"),
    sections=(Section("Bought", "plan.purchases", "component"), Section("Machined", "plan.machining", "component")),
)


def read_plan(data: Data, lots: Lots, value: ValueOf) -> Plan:
    purchases = [_purchase(data, offer, value(lots.buy[offer])) for offer in data.offers]
    machining: list[Row] = [
        {"component": routing.component, "machine": routing.machine} | _output(routing, value(lots.run[routing]))
        for routing in data.routings
    ]
    assembly: list[Row] = [{"line": line.line} | _output(line, value(lots.build[line])) for line in data.lines]
    purchased = sum(row["quantity"] for row in purchases)
    return Plan(
        tables={"purchases": purchases, "machining": machining, "assembly": assembly},
        indicators={
            "good_products": sum(row["good"] for row in assembly),
            "purchased_units": purchased,
            "recycled_share": ratio(sum(row["quantity"] for row in purchases if row["kind"] == "recycled"), purchased),
        },
        orders=[
            *(
                order("buy", row["component"], row["quantity"], None, None, supplier=row["supplier"])
                for row in purchases
            ),
            *(order("make", row["component"], row["quantity"], None, None, route=row["machine"]) for row in machining),
            *(order("make", data.product, row["quantity"], None, None, route=row["line"]) for row in assembly),
        ],
    )


def _purchase(data: Data, offer: Offer, quantity: float) -> Row:
    return {
        "supplier": offer.supplier,
        "component": offer.component,
        "kind": data.kind_of[offer.supplier],
        "quantity": quantity,
        "good": quantity * (1 - offer.defect_rate),
        "days": offer.order_days + offer.days_per_unit * quantity if quantity > NOTHING else 0,
    }


def _output(step: Step, quantity: float) -> Row:
    return {"quantity": quantity, "good": quantity * step.yield_, "scrap": quantity * (1 - step.yield_)}
