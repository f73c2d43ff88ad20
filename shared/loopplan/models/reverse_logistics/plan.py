"""A `reverse_logistics` plan as tables."""

from loopplan.core.model import Policy
from loopplan.figures import NOTHING, ratio
from loopplan.fuzzy.numbers import likely
from loopplan.milp.program import ValueOf
from loopplan.models.reverse_logistics.flows import Flows, Series
from loopplan.models.reverse_logistics.routing import Routing
from loopplan.models.reverse_logistics.schema import ACTIVITIES, STOCKS, WAITS_IN, Data
from loopplan.solving.ledger import Ledger
from loopplan.solving.plan import Action, Chart, Plan, PlanTable, Row, order

# For each activity: its action, the field that names its item, and its table's title.
_ORDERS: dict[str, tuple[Action, str, str]] = {
    "procurement": ("buy", "component", "Buy components"),
    "production": ("make", "product", "Produce"),
    "repair": ("repair", "product", "Repair"),
    "disassembly": ("disassemble", "product", "Disassemble"),
}
TABLES = (
    PlanTable("intake", "Returns by route", ("period",), (*WAITS_IN, "disposal")),
    *(PlanTable(name, title, ("period",), ("quantity",), is_action=True) for name, (_, _, title) in _ORDERS.items()),
    PlanTable("stocks", "Stocks", ("period",), STOCKS),
    PlanTable("sales", "Sales", ("period",), ("quantity", "lost")),
)
CHARTS = (
    Chart("Quantity sold, and demand lost", "sales", bars=("quantity", "lost")),
    Chart("Stocks", "stocks", bars=STOCKS),
    Chart("Returns by route", "intake", bars=(*WAITS_IN, "disposal")),
)


def read_plan(data: Data, policy: Policy, routing: Routing, flows: Flows, ledger: Ledger, value: ValueOf) -> Plan:
    def rows(**columns: Series | dict[int, float]) -> list[Row]:
        return [
            {"period": period} | {name: value(series.get(period, 0)) for name, series in columns.items()}
            for period in data.horizon
        ]

    tables = {
        "intake": rows(**flows.intake, disposal=routing.disposed),
        **{name: rows(quantity=flows.start[name]) for name in ACTIVITIES},
        "stocks": rows(**flows.stock),
        "sales": rows(quantity=flows.sold, lost=flows.lost),
    }
    orders = [
        order(
            action, getattr(data, item), row["quantity"], row["period"], row["period"] + data.activity[name].lead_time
        )
        for name, (action, item, _) in _ORDERS.items()
        for row in tables[name]
        if row["quantity"] > NOTHING
    ]
    cost = ledger.valued(value).total("cost", likely)
    return Plan(tables, _indicators(data, routing, tables, cost), orders, decisions=dict(policy))


def _indicators(data: Data, routing: Routing, tables: dict[str, list[Row]], cost: float) -> dict[str, float | None]:
    def column(table: str, name: str = "quantity") -> float:
        return float(sum(row[name] for row in tables[table]))

    def unit_cost(activity: str) -> float | None:
        prices = routing.unit_prices.get(activity)
        return None if prices is None else sum(likely(price) * weight for price, weight in prices)

    sold, lost, demand = column("sales"), column("sales", "lost"), sum(row.quantity for row in data.demand)
    return {
        "sold": sold,
        "lost": lost,
        "procured": column("procurement"),
        "repaired": column("repair"),
        "disassembled": column("disassembly"),
        "disposed": column("intake", "disposal"),
        "service_level": ratio(sold, sold + lost, otherwise=1),
        "average_cost": cost / demand if demand else None,
        "repair_unit_cost": unit_cost("repair"),
        "disassembly_unit_cost": unit_cost("disassembly"),
    }
