"""The types of results, orders and callbacks, made from what each model declares."""

from collections.abc import Iterable
from typing import get_args

from loopplan.core.model import Model
from loopplan.desk.differences import DIFFERENCES
from loopplan.models import MODELS
from loopplan.schema.calendar import DATE_COLUMNS
from loopplan.schema.fields import JsonSchema
from loopplan.solving.plan import ORDER_DETAILS, Action, PlanTable
from loopplan.solving.status import Status
from loopplan_platform.store.records import FINISHED
from loopplan_platform.web.writes import ref
from loopplan_results.openapi.shapes import (
    ANYTHING,
    DATE,
    FLAG,
    NUMBER,
    TEXT,
    WHOLE,
    about,
    by_model,
    camel,
    list_of,
    map_of,
    nullable,
    record,
)

_SATISFACTION = about(nullable(ref("Degrees")), "How well the method's goals are met, from 0 to 1. Null under `crisp`.")
_RUNS = about(list_of(ref("Run")), "The alternatives that were compared.")
_INDICATORS = about(map_of(nullable(NUMBER)), "Ratios and totals.")
_DECISIONS = about(map_of(ANYTHING), "Choices that have no period.")
_STRESS = about(nullable(ref("Stress")), "How the plan fares over sampled futures. Null without uncertain data.")

# The parts that are alike for every model.
_SHARED = {
    "Status": TEXT | {"enum": [status.value for status in Status]},
    "Action": TEXT | {"enum": list(get_args(Action))},
    "Rating": record(
        dict.fromkeys(("value", "degree", "best", "worst"), NUMBER),
        {"points": about(list_of(list_of(NUMBER)), "The goal's curve, as [value, degree] pairs.")},
    ),
    "Degrees": record(
        {"overall": NUMBER, "goals": map_of(ref("Rating"))},
        {"range": record(dict.fromkeys(("low", "likely", "high"), NUMBER))},
    ),
    "Spread": record(dict.fromkeys(("mean", "standard_error", "p5", "p50", "p95"), NUMBER)),
    "Risk": record(
        {"item": TEXT, "period": nullable(WHOLE), "chance": NUMBER, "mean_short": NUMBER}, {"date": nullable(DATE)}
    ),
    "Stress": record(
        {
            "samples": WHOLE,
            "objectives": map_of(ref("Spread")),
            "service_level": ref("Spread"),
            "shortage_chance": NUMBER,
        },
        {"risks": about(list_of(ref("Risk")), "The twenty largest. A run has none.")},
    ),
    "ResolvedNumber": record({"table": nullable(TEXT), "row": nullable(WHOLE), "field": TEXT, "value": NUMBER}),
    "Run": record(
        {
            "parameters": map_of(ANYTHING),
            "status": ref("Status"),
            "objectives": map_of(NUMBER),
            "satisfaction": _SATISFACTION,
        },
        {
            "decisions": _DECISIONS,
            "indicators": _INDICATORS,
            "ruled_out": about(FLAG, "It was not solved to the end, since its `bound` shows that it cannot win."),
            "bound": NUMBER,
            "stress": ref("Stress"),
            "objective_at_alpha": nullable(NUMBER),
            "resolved": list_of(ref("ResolvedNumber")),
        },
    ),
    "Satisfaction": record({"satisfaction": _SATISFACTION, "runs": _RUNS}, {"stress": _STRESS}),
    "Conflict": record({"rule": TEXT, "keys": map_of(ANYTHING), "short_by": NUMBER, "message": TEXT, "remedy": WHOLE}),
    "Diagnosis": record({"summary": TEXT, "conflicts": list_of(ref("Conflict"))}),
    "Audit": record({"passed": FLAG, "max_violation": NUMBER}),
    "SolverReport": record({"backend": TEXT, "seconds": NUMBER, "gap": nullable(NUMBER)}),
    "Watchlist": record({"total": WHOLE, "rows": list_of(map_of(ANYTHING))}),
    "Attention": about(map_of(ref("Watchlist")), "By the name of each list that the model keeps."),
    "TraceRow": record(
        {
            "level": WHOLE,
            **dict.fromkeys(("item", "kind", "for_kind", "for_item"), TEXT),
            "quantity": NUMBER,
            **dict.fromkeys(("route", "order", "for_route", "for_order"), nullable(TEXT)),
            **dict.fromkeys(("period", "due_period", "for_period"), nullable(WHOLE)),
        },
        dict.fromkeys(("date", "due_date", "for_date"), nullable(DATE)),
    ),
    "OrderDifference": record(
        {
            "difference": TEXT | {"enum": list(DIFFERENCES)},
            "action": ref("Action"),
            "item": TEXT,
            **dict.fromkeys(("old_period", "new_period"), about(nullable(WHOLE), "In which it starts.")),
            **dict.fromkeys(("old_date", "new_date"), nullable(DATE)),
            **dict.fromkeys(("old_quantity", "new_quantity"), nullable(NUMBER)),
        },
        dict.fromkeys(("route", "supplier", "quality"), TEXT),
    ),
}


def answer_schemas(job: JsonSchema) -> dict[str, JsonSchema]:
    """`job` is the schema of any model's job."""
    schemas = _SHARED | {
        "Result": by_model({name: f"{camel(name)}Result" for name in MODELS}),
        "Order": _order(ORDER_DETAILS),
        "Lot": _order(ORDER_DETAILS, run_time=NUMBER, setup_time=NUMBER),
        "Callback": record(
            {
                "type": TEXT | {"enum": [f"job.{state}" for state in FINISHED]},
                "timestamp": TEXT | {"format": "date-time"},
                "data": by_model({name: f"{camel(name)}Job" for name in MODELS}),
            }
        ),
    }
    for model in MODELS.values():
        schemas |= {camel(model.name) + part: schema for part, schema in _parts_of(model, job).items()}
    return schemas


def _parts_of(model: Model, job: JsonSchema) -> dict[str, JsonSchema]:
    """Without a plan, a result's objectives, breakdown and tables are empty. So none of their members is required."""

    def own(part: str) -> JsonSchema:
        return ref(camel(model.name) + part)

    named = {"model": TEXT | {"const": model.name}}
    result = record(
        {
            **named,
            "method": TEXT | {"enum": list(model.methods)},
            "status": ref("Status"),
            "objectives": own("Objectives"),
            "breakdown": own("Breakdown"),
            "satisfaction": _SATISFACTION,
            "indicators": _INDICATORS,
            "decisions": _DECISIONS,
            "plan": own("Plan"),
            "orders": list_of(own("Order")),
            "runs": _RUNS,
            "diagnosis": about(nullable(ref("Diagnosis")), "Why there is no plan."),
            "audit": about(nullable(ref("Audit")), "The plan, replayed against the request."),
            "warnings": list_of(TEXT),
            "solver": ref("SolverReport"),
        },
        # Members that a result may lack, as one stored by an earlier release does.
        {"versions": about(map_of(TEXT), "Of loopplan and its solver, by package."), "stress": _STRESS},
    )
    summary = record(
        {"status": ref("Status"), "objectives": own("Objectives"), "satisfaction": nullable(NUMBER)},
        {"stress": about(map_of(NUMBER), "Means over sampled futures: objectives, and `service_level`.")},
    )
    summaries = dict.fromkeys(("summary", "best"), nullable(own("Summary")))
    parts = {each.name: record({}, dict.fromkeys(each.parts, NUMBER)) for each in model.objectives if each.parts}
    tables = {table.name: about(list_of(own(f"{camel(table.name)}Row")), table.title) for table in model.tables}
    return {
        "Result": result,
        "Objectives": record({}, {objective.name: NUMBER for objective in model.objectives}),
        "Breakdown": record({}, parts),
        "Plan": record({}, tables),
        **{f"{camel(table.name)}Row": _row(table) for table in model.tables},
        "Order": _order(model.order_details),
        "Summary": summary,
        "Job": job | {"properties": job["properties"] | named | summaries},
    }


def _row(table: PlanTable) -> JsonSchema:
    cells = {column: _cell(table, column) for column in table.columns}
    dates = {DATE_COLUMNS[c]: nullable(DATE) if c in table.notes else DATE for c in cells if c in DATE_COLUMNS}
    added = {column: cells.pop(column) for column in table.added}
    return record(cells, added | dates)


def _cell(table: PlanTable, column: str) -> JsonSchema:
    kind = WHOLE if column.endswith("period") else NUMBER if column in (*table.figures, *table.numeric) else TEXT
    return nullable(kind) if column in (*table.notes, *table.optional) else kind


def _order(details: Iterable[str], **more: JsonSchema) -> JsonSchema:
    declared = {name: ORDER_DETAILS[name] for name in details}
    return record(
        {
            "action": ref("Action"),
            "item": TEXT,
            "quantity": NUMBER,
            **dict.fromkeys(("release_period", "due_period"), nullable(WHOLE)),
            **more,
        },
        dict.fromkeys(("release_date", "due_date"), about(nullable(DATE), "If the request has a calendar."))
        | {name: about(nullable(NUMBER if each.is_figure else TEXT), each.meaning) for name, each in declared.items()},
    )
