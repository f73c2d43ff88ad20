"""Material requirements planning with returns and recycling, after Yazıcı, Büyüközkan and Baskak (2016)."""

from loopplan.core.model import Model, Objective
from loopplan.models.closed_loop_mrp import audit, formulation, lead_times, plan, requirements, rules
from loopplan.models.closed_loop_mrp.schema import Data

_PARTS = (
    *("production", "setup", "holding", "backlog", "below_safety", "overtime", "idle"),
    *("remanufacturing", "disassembly", "returns_holding"),
    *("purchase", "material_holding", "recycling", "recycling_loss", "scrap_refining"),
)

MODEL = Model(
    name="closed_loop_mrp",
    title="Closed-loop MRP",
    summary="What to make, buy and remanufacture, where and when, within capacity and with scrap and waste reused.",
    data=Data,
    objectives=(Objective("cost", _PARTS),),
    methods=("crisp", "alpha_sweep", "possibilistic"),
    tables=plan.TABLES,
    charts=plan.CHARTS,
    size=rules.size,
    formulate=formulation.MrpProblem,
    audit=audit.replay,
    check=requirements.oversize_faults,
    explain=lead_times.explain,
)
