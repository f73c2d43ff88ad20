"""Repair, remanufacture or dispose of graded returns, after Niknejad and Petrovic (2014)."""

import functools

from loopplan.core.model import Model, Objective
from loopplan.models.reverse_logistics import audit, formulation, plan, routing, trial
from loopplan.models.reverse_logistics.schema import ACTIVITIES, Data

MODEL = Model(
    name="reverse_logistics",
    title="Reverse logistics",
    summary="Which grades of returns to repair, remanufacture or dispose of, and the lots that then meet demand.",
    data=Data,
    objectives=(Objective("cost", (*ACTIVITIES, "setup", "holding", "lost_sales", "disposal")),),
    methods=("crisp", "alpha_sweep", "possibilistic", "soft_constraints"),
    tables=plan.TABLES,
    charts=plan.CHARTS,
    size=routing.size,
    formulate=formulation.formulate,
    audit=audit.replay,
    player=lambda data: functools.partial(trial.play, data),
    policies=routing.policies,
    banded=("demand", "returns"),
)
