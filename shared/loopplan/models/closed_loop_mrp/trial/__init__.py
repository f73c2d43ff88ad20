"""How a plan plays out when demand, returns, yields, capacities and prices are not what it assumed."""

from loopplan.core.stress import Play
from loopplan.models.closed_loop_mrp.data.schema import Data
from loopplan.models.closed_loop_mrp.trial.factory import Factory
from loopplan.models.closed_loop_mrp.trial.run import Run


def player(data: Data) -> Play:
    factory = Factory(data)
    return lambda plan, futures: Run(factory, factory.intentions(plan), futures).played()
