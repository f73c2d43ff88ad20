"""A plan as it is returned: its tables, orders, indicators and warnings."""

from collections.abc import Iterator
from typing import NamedTuple

from loopplan.figures import NOTHING
from loopplan.models.closed_loop_mrp.data.schema import Data
from loopplan.models.closed_loop_mrp.explanation.causes import Causes
from loopplan.models.closed_loop_mrp.explanation.customers import order_status, service_level
from loopplan.models.closed_loop_mrp.explanation.messages import messages
from loopplan.models.closed_loop_mrp.explanation.orders import planned_orders
from loopplan.models.closed_loop_mrp.explanation.surprises import surprises
from loopplan.models.closed_loop_mrp.explanation.tables import Tables
from loopplan.models.closed_loop_mrp.layout import INFERRED
from loopplan.models.closed_loop_mrp.network.course import Course
from loopplan.models.closed_loop_mrp.network.totals import Totals
from loopplan.solving.budget import Budget
from loopplan.solving.plan import Plan
from loopplan.wording import counted


class Findings(NamedTuple):
    """What the search knows about a plan that the plan does not show."""

    costs: Totals
    weighs_co2: bool
    are_ties_open: bool
    is_bending_open: bool


def read_plan(data: Data, course: Course, findings: Findings, budget: Budget) -> Plan:
    """The budget is for testing the causes of shortages."""
    tables, causes = Tables(data, course), Causes(course, budget)
    indicators: dict[str, float | None] = {
        "lots": float(course.totals.lots[tables.is_made].sum()),
        "recycling_batches": int((course.recycled > NOTHING).sum()),
        "service_level": service_level(course),
        **course.shortfalls._asdict(),
    }
    return Plan(
        {
            "production": tables.production(),
            "remanufacturing": tables.remanufacturing(),
            "recovery": tables.recovery(),
            "messages": messages(data, course, causes),
            "order_status": order_status(data, course, causes),
            "shortages": tables.shortages(causes),
            "weighted_backlog": tables.weighted_backlog(),
            "product_stock": tables.product_stock(),
            "returns": tables.returns(),
            "material_ledger": tables.material_ledger(),
            "resource_load": tables.resource_load(),
        },
        indicators,
        planned_orders(data, course),
        warnings=[
            *surprises(course, causes, findings.costs, weighs_co2=findings.weighs_co2),
            *_doubts(findings, causes),
        ],
    )


def _doubts(findings: Findings, causes: Causes) -> Iterator[str]:
    if findings.is_bending_open:
        yield (
            "The shortfalls in the indicators are the least that were found, and are not proved. "
            "A longer solver.time_limit may lessen them."
        )
    if findings.are_ties_open:
        yield (
            "The choice among equally cheap plans was cut short, so some lots may start earlier than they need to. "
            "A holding_cost on every product, and a cost on taking returns apart, settle their timing."
        )
    if causes.inferred:
        yield f"Testing the cause of {counted(causes.inferred, 'shortage')} would have taken too long. {INFERRED}"
