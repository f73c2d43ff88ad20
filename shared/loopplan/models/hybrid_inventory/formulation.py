"""A policy of `hybrid_inventory` as a problem: a rule's settings are its candidates, and `free` goes to the solver."""

import dataclasses
import functools

import numpy as np

from loopplan.core.model import Policy
from loopplan.core.outlook import Outlook
from loopplan.fuzzy.numbers import adverse, favourable, likely
from loopplan.milp.program import Milp
from loopplan.models.hybrid_inventory import free
from loopplan.models.hybrid_inventory.flows import Flows, TopUp
from loopplan.models.hybrid_inventory.levels import is_default, ladder
from loopplan.models.hybrid_inventory.plan import make_plan
from loopplan.models.hybrid_inventory.requirements import Assessment, Tried
from loopplan.models.hybrid_inventory.schema import FREE, Data
from loopplan.models.hybrid_inventory.search import Search
from loopplan.models.hybrid_inventory.simulation import Settings, follow_rule, top_up
from loopplan.solving.budget import Budget
from loopplan.solving.candidates import CandidateProblem, efficient
from loopplan.solving.plan import Plan
from loopplan.solving.problem import Problem
from loopplan.wording import figure


def formulate(milp: Milp, data: Data, policy: Policy, outlook: Outlook) -> Problem:
    if (name := policy["policy"]) == FREE:
        return free.formulate(milp, data, outlook)

    # Some time is kept back for choosing among the settings, and for the other rule.
    trials, tried = Search(data, name, outlook, milp.budget.part(0.8)).run()
    books = Assessment.of(data, outlook, trials)

    kept, is_complete = np.flatnonzero(books.shortfalls.are_none), trials.is_complete
    if outlook.weighs_risk and data.shortlist == "efficient":
        outcomes = np.array([books.profit_at(pricing)[kept] for pricing in (adverse, likely, favourable)])
        shortlist, is_sifted = efficient(outcomes, books.noise, milp.budget)
        kept, is_complete = kept[shortlist], is_complete and is_sifted
    settings = trials.settings.at(kept)
    return CandidateProblem(
        books.ledger.valued(lambda column: column[kept]),
        tie_break=-books.profit_at(likely)[kept],
        plan_of=lambda index: _plan(data, name, settings.at([index]), tried, outlook, milp.budget.whole),
        explain=functools.partial(books.shortfalls.diagnosis, name, tried, trials.is_complete),
        is_complete=is_complete,
    )


def _plan(data: Data, policy: str, setting: Settings, tried: Tried, outlook: Outlook, budget: Budget) -> Plan:
    """Run the rule again for one setting, this time keeping every period."""
    targets = {target: level.item() for target, level in setting._asdict().items()}
    flows = [Flows(*(flow.item() for flow in each)) for each in follow_rule(data, policy, setting)]
    bought = TopUp(*(quantity.item() for quantity in top_up(data, setting)))
    plan = make_plan(data, {"policy": policy} | targets, bought, flows)
    if not outlook.weighs_risk:
        plan.indicators["profit_bound"] = free.profit_bound(data, outlook, budget)
    warnings = [
        f"{target} is at the highest level tried, {figure(targets[target])}. Raise its `max` in `search`."
        for target in ("finished_target", "component_target")
        if not is_default(data, target)
        and len(levels := ladder(data, target).levels) > 1
        and targets[target] == levels[-1]
    ]
    if tried.left_grid:
        warnings.append(f"The usual round levels fell short, so wider and finer ones were added: {tried}")
    if tried.stockpile:
        stocked, gain = tried.stockpile
        warnings.append(
            f"A finished_target of {figure(stocked['finished_target'])} with a component_target of "
            f"{figure(stocked['component_target'])} would earn {figure(gain)} more, by stocking up before period 1 "
            "with no limit on capacity or supply. If that can be done, give such levels in `search`."
        )
    return dataclasses.replace(plan, warnings=warnings)
