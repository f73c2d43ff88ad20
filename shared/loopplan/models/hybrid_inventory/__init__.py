"""Remanufacture first or manufacture first, and the stock targets, after Nuamchit and Chiadamrong (2020)."""

import functools
from collections.abc import Iterator

from loopplan.core.model import Model, Objective, Policy
from loopplan.core.outlook import Outlook
from loopplan.errors import Fault
from loopplan.models.hybrid_inventory import audit, formulation, plan, requirements, trial
from loopplan.models.hybrid_inventory.levels import MOST_SETTINGS, count_settings, most_settings
from loopplan.models.hybrid_inventory.schema import FREE, MANUFACTURE_FIRST, REMANUFACTURE_FIRST, Data

_PARTS = (
    "revenue",
    "lost_sales",
    "components",
    "manufacturing",
    "remanufacturing",
    "preparation",
    "disposal",
    "component_holding",
    "returns_holding",
    "finished_holding",
    "closing_stock",
)


def _policies(data: Data) -> list[Policy]:
    """`free` would always win and is not a rule, so `best` leaves it out."""
    names = (REMANUFACTURE_FIRST, MANUFACTURE_FIRST) if data.policy == "best" else (data.policy,)
    return [{"policy": name} for name in names]


def _check(data: Data, method: str) -> Iterator[Fault]:
    if data.policy == FREE and method == "possibilistic":
        yield Fault(("policy",), "The policy free cannot be used with possibilistic. Use crisp, or one of the rules.")
    # The default levels alone stay far below the limit.
    if data.search:
        count = count_settings(Outlook().resolve(data)) if method == "crisp" else most_settings(data)
        if count > MOST_SETTINGS:
            advice = "Widen a step, narrow a range or give a target."
            yield Fault(("search",), f"Up to {count:,} settings are more than the {MOST_SETTINGS:,} allowed. {advice}")


MODEL = Model(
    name="hybrid_inventory",
    title="Hybrid inventory",
    summary="Whether to remanufacture or manufacture first, and the stock targets that earn the most.",
    data=Data,
    objectives=(Objective("profit", _PARTS, maximise=True),),
    methods=("crisp", "alpha_sweep", "possibilistic"),
    tables=plan.TABLES,
    charts=plan.CHARTS,
    size=lambda data: 20 * data.periods,
    formulate=formulation.formulate,
    audit=audit.replay,
    player=lambda data: functools.partial(trial.play, data),
    policies=_policies,
    check=_check,
    explain=requirements.explain,
    enumerates=True,
    # High demand raises profit here, so `balance` would call the best case the most cautious.
    recommends="expected",
)
