"""How long the solver would take over a whole network, so that none is built in vain."""

from loopplan.models.closed_loop_mrp.network.network import Network
from loopplan.solving.budget import Budget

# What a second of building, loading and solving a linear programme gets through, in items or processes times periods.
_CELLS_A_SECOND = 2500
# A setup brings cuts with it, and counts for several cells.
_CELLS_IN_A_SETUP = 12
# Less than this is always worth a try.
_A_MOMENT = 0.3


def setups_in(network: Network) -> int:
    return int(network.processes.is_open[network.processes.has_setup].sum())


def seconds_to_load(network: Network) -> float:
    """For a solve in which setups have no price."""
    return (len(network.items) + len(network.processes)) * network.periods / _CELLS_A_SECOND


def seconds_to_relax(network: Network) -> float:
    return seconds_to_load(network) + _CELLS_IN_A_SETUP * setups_in(network) / _CELLS_A_SECOND


def has_time(budget: Budget, seconds: float) -> bool:
    return not budget.is_spent and seconds <= max(_A_MOMENT, budget.seconds_left)
