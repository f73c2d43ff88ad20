"""The rules that only materials have: recycling, and the account with the supplier."""

import functools

import numpy as np

from loopplan.milp.linear import ZERO, Linear, total
from loopplan.milp.program import Label, ValueOf
from loopplan.models.closed_loop_mrp.formulation.lots import add_starts
from loopplan.models.closed_loop_mrp.formulation.variables import Series, Variables, subtotal, through
from loopplan.models.closed_loop_mrp.network.arrays import Grid, folded
from loopplan.solving.diagnosis import Rule

BALANCE_LIMIT = Rule("balance_limit", "The account for {material} is {short_by} above its limit in period {period}.")


def add_accounts(plan: Variables, largest: Grid) -> None:
    """The supplier gets scrap that has served its time, collections, and what disassembly yields."""
    milp, network, accounts = plan.milp, plan.network, plan.network.accounts
    gathers, retires, salvages = (
        through(flow, plan.starts) for flow in (network.gathers, network.retires, network.salvages)
    )

    def series(own: Series, others: Grid) -> Series:
        return [subtotal(milp, amount) + other for amount, other in zip(own, others.tolist(), strict=True)]

    for account in np.flatnonzero(~accounts.is_plain).tolist():
        retired = series(retires[account], accounts.retired[account])
        handed_in = [
            a + b for a, b in zip(retired, series(salvages[account], accounts.handed_in[account]), strict=True)
        ]
        plan.totals.retired[account] = total(retired)
        order = int(accounts.order[account])
        on_credit = milp.firm(accounts.balance_limit[account]) + np.array([milp.range_of(h)[1] for h in handed_in])
        add_starts(plan, order, np.minimum(largest[order], on_credit))
        _add_balance(plan, account, plan.starts[order], handed_in)
        _add_recycling(plan, account, series(gathers[account], accounts.gathered[account]))


def _add_balance(plan: Variables, account: int, orders: Series, handed_in: Series) -> None:
    """What is handed in pays off the balance or is ordered back. Only orders beyond it are purchases."""
    milp, accounts = plan.milp, plan.network.accounts
    balance, purchases = ZERO + float(accounts.opening_balance[account]), []
    for period, (order, handed) in enumerate(zip(orders, handed_in, strict=True), 1):
        change = order - handed
        closing = balance + change
        balance = milp.quantity(max(0, milp.range_of(closing)[1]))
        milp.require(balance == closing)
        material = plan.network.items.id[accounts.item[account]]
        milp.limit(BALANCE_LIMIT, balance <= float(accounts.balance_limit[account]), material=material, period=period)
        purchases.append(change if milp.range_of(change)[0] >= 0 else milp.excess(change))
    plan.totals.purchased[account] = total(purchases)


def _add_recycling(plan: Variables, account: int, wasted: Series) -> None:
    """Above the threshold all of the last period's waste goes in a batch, below it none. Exactly at it, either."""
    accounts, all_waste = plan.network.accounts, _all_waste(plan, account)
    gathered, recycled = ZERO + float(accounts.opening_waste[account]), []
    for period, waste in enumerate(wasted):
        sent, kept = _batch(plan, account, period, gathered, all_waste)
        recycled.append(sent)
        gathered = kept + waste
    plan.totals.recycled[account] = total(recycled)
    plan.recovered[int(accounts.item[account])] = [float(accounts.recovered_share[account]) * sent for sent in recycled]
    if any(key[0] == account for key in plan.batches):
        plan.milp.hints.guesses.append(functools.partial(_batches_for, plan, account, wasted))


def _all_waste(plan: Variables, account: int) -> float:
    network, arcs = plan.network, plan.network.gathers.arcs
    arcs = arcs.take(arcs.target == account)
    each = folded(np.maximum, arcs.quantity, network.processes.item[arcs.source], len(network.items), 0)
    own = each[each > 0] @ network.items.ceiling[each > 0]
    return float(
        own + network.accounts.opening_waste[account] + np.maximum(0, network.accounts.gathered[account]).sum()
    )


def _batch(plan: Variables, account: int, period: int, gathered: Linear, all_waste: float) -> tuple[Linear, Linear]:
    """The waste that is sent and the waste that stays. A binary only if the gathered amount leaves the answer open."""
    milp, threshold = plan.milp, float(plan.network.accounts.threshold[account])
    least, most = milp.range_of(gathered)
    if not threshold or least > threshold * (1 + 1e-9):
        return gathered, ZERO
    if (most := min(most, all_waste)) < threshold * (1 - 1e-9):
        return ZERO, subtotal(milp, gathered)
    most, material = max(most, threshold), plan.network.items.id[plan.network.accounts.item[account]]
    is_sent = plan.batches[account, period] = milp.choice(Label("batch", material, period + 1))
    sent, kept = milp.quantity(most), milp.quantity(threshold)
    milp.require(sent + kept == gathered)
    milp.require(kept <= threshold * (1 - is_sent))
    milp.require(sent >= threshold * is_sent)
    milp.require(sent <= most * is_sent)
    return sent, kept


def _batches_for(plan: Variables, account: int, wasted: Series, value: ValueOf) -> dict[int, float]:
    """The batches that the relaxation's waste would set off."""
    accounts, choices = plan.network.accounts, {}
    gathered = accounts.opening_waste[account]
    for period, waste in enumerate(wasted):
        is_sent = gathered > accounts.threshold[account]
        if (account, period) in plan.batches:
            choices[plan.batches[account, period].column] = float(is_sent)
        gathered = (0 if is_sent else gathered) + value(waste)
    return choices
