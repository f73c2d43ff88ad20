"""Buying, machining and assembling one order, after Su (2017)."""

import functools

from loopplan.core.model import Model, Objective
from loopplan.models.lot_sizing import audit, formulation, plan, trial
from loopplan.models.lot_sizing.schema import Data

MODEL = Model(
    name="lot_sizing",
    title="Lot sizing for one order",
    summary="What to buy new or recycled, machine and assemble for one order, weighing cost, CO2 and lead time.",
    data=Data,
    objectives=(
        Objective("cost", ("purchase", "ordering", "setup", "machining", "assembly", "disposal")),
        Objective("co2", ("purchase", "machining", "assembly")),
        Objective("lead_time"),
    ),
    methods=("crisp", "alpha_sweep", "possibilistic", "fuzzy_goals"),
    tables=plan.TABLES,
    charts=plan.CHARTS,
    desk=plan.DESK,
    order_details=("supplier", "route"),
    size=lambda data: 3 * (len(data.offers) + len(data.routings) + len(data.lines) + len(data.components)),
    formulate=formulation.formulate,
    audit=audit.replay,
    player=lambda data: functools.partial(trial.play, data),
)
