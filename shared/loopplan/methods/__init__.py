"""The registry of methods."""

from loopplan.core.method import Method
from loopplan.methods import alpha_sweep, crisp, fuzzy_goals, possibilistic, soft_constraints

METHODS: dict[str, Method] = {
    module.METHOD.name: module.METHOD for module in (crisp, alpha_sweep, fuzzy_goals, possibilistic, soft_constraints)
}
