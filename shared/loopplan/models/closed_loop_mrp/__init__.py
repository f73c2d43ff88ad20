"""Material requirements planning with returns and recycling, after Yazıcı, Büyüközkan and Baskak (2016)."""

from loopplan.core.model import Model, Objective, Policy
from loopplan.core.outlook import Outlook
from loopplan.core.stress import Play
from loopplan.milp.program import Milp
from loopplan.models.closed_loop_mrp import audit, desk, layout, tracing
from loopplan.models.closed_loop_mrp.data import ceilings, checks
from loopplan.models.closed_loop_mrp.data.schema import Data
from loopplan.solving.problem import Problem

_PARTS = (
    *("production", "setup", "holding", "backlog", "below_safety", "overtime", "idle"),
    *("remanufacturing", "disassembly", "disposal", "returns_holding"),
    *("purchase", "material_holding", "recycling", "recycling_loss", "scrap_refining"),
)


def _size(data: Data) -> int:
    routes = [route for routes in data.routes_of.values() for route in routes.values()]
    weights = len({(line.product, line.weight) for line in data.demand if line.weight != 1})
    subjects = 2 * (len(data.products) + len(routes) + len(data.resources) + weights) + 8 * len(data.materials)
    recipes = sum(len(route.lines) + len(route.materials) + len(route.by_products) for route in routes)
    times = sum(2 + each.spread * min(data.periods, route.lead_time) for route in routes for each in route.routings)
    recovery = 4 * len(data.recovery_options) + len(data.recovery_parts) + len(data.return_rates)
    return data.periods * (subjects + recipes + times + recovery)


def _formulate(milp: Milp, data: Data, policy: Policy, outlook: Outlook) -> Problem:
    # Imported late, so that a process that only validates never loads scipy.
    from loopplan.models.closed_loop_mrp.problem import MrpProblem

    return MrpProblem(milp, data, outlook)


def _player(data: Data) -> Play:
    from loopplan.models.closed_loop_mrp.trial import player

    return player(data)


MODEL = Model(
    name="closed_loop_mrp",
    title="Closed-loop MRP",
    summary="What to make, buy and recover, where and when, within capacity and with scrap and waste reused.",
    data=Data,
    objectives=(
        Objective("cost", _PARTS),
        Objective("co2", ("production", "recovery")),
        Objective("lateness", ("backlog",)),
    ),
    methods=("crisp", "alpha_sweep", "possibilistic", "fuzzy_goals"),
    tables=layout.TABLES,
    charts=layout.CHARTS,
    order_details=("route", "supplier", "name", "unit", "firm", "unplaced"),
    size=_size,
    formulate=_formulate,
    audit=audit.replay,
    player=_player,
    check=ceilings.oversize_faults,
    warnings=checks.warnings,
    trace=tracing.trace,
    desk=desk.DESK,
    advice=checks.TRY_BEST_EFFORT,
)
