"""Buying batches of used products and remanufacturing their components, after Fernandez Pouso (2010)."""

import functools

from loopplan.core.model import Model, Objective
from loopplan.models.recovery_planning import audit, formulation, plan, trial
from loopplan.models.recovery_planning.schema import Data

_PARTS = (
    "acquisition",
    "disassembly",
    "remanufacturing",
    "purchase",
    "backlog",
    "holding",
    "disposal",
    "salvage_handling",
    "salvage_revenue",
)


def _size(data: Data) -> int:
    stocks = len(data.products) + len(data.component_qualities)
    return data.periods * (4 * stocks + 2 * len(data.components) + len(data.yields)) + len(data.offers)


MODEL = Model(
    name="recovery_planning",
    title="Recovery planning",
    summary="Which batches of used products to buy, and what to disassemble, salvage and remanufacture.",
    data=Data,
    objectives=(Objective("cost", _PARTS),),
    methods=("crisp", "alpha_sweep", "possibilistic"),
    tables=plan.TABLES,
    charts=plan.CHARTS,
    desk=plan.DESK,
    order_details=("supplier", "quality"),
    size=_size,
    formulate=formulation.formulate,
    audit=audit.replay,
    player=lambda data: functools.partial(trial.play, data),
)
