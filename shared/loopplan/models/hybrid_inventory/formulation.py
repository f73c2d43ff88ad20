"""A policy of `hybrid_inventory` as a problem: a rule's settings are its candidates, and `free` goes to the solver."""

import dataclasses
import functools

import numpy as np

from loopplan.core.model import Policy
from loopplan.core.outlook import Outlook
from loopplan.fuzzy.numbers import adverse, favourable, likely
from loopplan.milp.program import Milp
from loopplan.models.hybrid_inventory import free
from loopplan.models.hybrid_inventory.flows import Flows, TopUp, book_profit
from loopplan.models.hybrid_inventory.levels import ladder
from loopplan.models.hybrid_inventory.plan import make_plan
from loopplan.models.hybrid_inventory.requirements import Shortfalls
from loopplan.models.hybrid_inventory.schema import FREE, Data
from loopplan.models.hybrid_inventory.simulation import Settings, follow_rule, top_up, try_settings
from loopplan.solving.budget import Budget
from loopplan.solving.candidates import PRECISION, CandidateProblem, efficient, priced
from loopplan.solving.plan import Plan
from loopplan.solving.problem import Problem
from loopplan.wording import figure


def formulate(milp: Milp, data: Data, policy: Policy, outlook: Outlook) -> Problem:
    if (name := policy["policy"]) == FREE:
        return free.formulate(milp, data, outlook)

    # Some time is kept back for choosing among the settings, and for the other rule.
    trials = try_settings(data, name, milp.budget.part(0.8))
    ledger = book_profit(data, top_up(data, trials.settings), trials.totals)
    profit_at = functools.partial(priced, ledger, "profit", count=len(trials.totals.sold))
    profit = profit_at(likely)
    noise = PRECISION * np.abs(profit).max()
    shortfalls = Shortfalls.of(data, trials.totals.sold, profit_at(outlook.assured), noise)

    kept, is_complete = np.flatnonzero(shortfalls.are_none), trials.is_complete
    if outlook.weighs_risk and data.shortlist == "efficient":
        outcomes = np.array([profit_at(pricing)[kept] for pricing in (adverse, likely, favourable)])
        shortlist, is_sifted = efficient(outcomes, noise, milp.budget)
        kept, is_complete = kept[shortlist], is_complete and is_sifted
    settings = trials.settings.at(kept)
    return CandidateProblem(
        ledger.valued(lambda column: column[kept]),
        tie_break=-profit[kept],
        plan_of=lambda index: _plan(data, name, settings.at([index]), outlook, milp.budget.whole),
        explain=functools.partial(shortfalls.diagnosis, name, trials.is_complete),
        is_complete=is_complete,
    )


def _plan(data: Data, policy: str, setting: Settings, outlook: Outlook, budget: Budget) -> Plan:
    """Run the rule again for one setting, this time keeping every period."""
    targets = {target: level.item() for target, level in setting._asdict().items()}
    flows = [Flows(*(flow.item() for flow in each)) for each in follow_rule(data, policy, setting)]
    bought = TopUp(*(quantity.item() for quantity in top_up(data, setting)))
    plan = make_plan(data, {"policy": policy} | targets, bought, flows)
    if not outlook.weighs_risk:
        plan.indicators["profit_bound"] = free.profit_bound(data, outlook, budget)
    warnings = [
        f"{target} is at the highest level tried, {figure(targets[target])}. Use `search` to try higher ones."
        for target in ("finished_target", "component_target")
        if len(levels := ladder(data, target).levels) > 1 and targets[target] == levels[-1]
    ]
    return dataclasses.replace(plan, warnings=warnings)
