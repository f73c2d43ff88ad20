"""The rules of `closed_loop_mrp`, subject by subject."""

import functools

from loopplan.core.outlook import Outlook
from loopplan.milp.program import Milp
from loopplan.models.closed_loop_mrp.cuts import Covers, with_setups
from loopplan.models.closed_loop_mrp.first_plans import batches_for, classic_setups, suits_classic_mrp
from loopplan.models.closed_loop_mrp.flows import Flows
from loopplan.models.closed_loop_mrp.materials import add_materials
from loopplan.models.closed_loop_mrp.products import add_products
from loopplan.models.closed_loop_mrp.requirements import Requirements
from loopplan.models.closed_loop_mrp.resources import add_resources
from loopplan.models.closed_loop_mrp.schema import Data
from loopplan.solving.ledger import Ledger


def add_rules(milp: Milp, data: Data, outlook: Outlook, ledger: Ledger) -> Flows:
    requirements = Requirements(data)
    products = add_products(milp, data, requirements, ledger)
    add_resources(milp, data, products, ledger)
    materials = add_materials(milp, data, products, outlook, ledger)
    if set_up := with_setups(products):
        milp.separate(Covers(data, products, requirements))
        if suits_classic_mrp(data):
            milp.guess(functools.partial(classic_setups, data, set_up))
    if any(flows.batches for flows in materials.values()):
        milp.guess(functools.partial(batches_for, data, materials))
    return Flows(products, materials)


def size(data: Data) -> int:
    links = len(data.bill_of_materials) + len(data.material_use) + 2 * len(data.routings)
    return data.periods * (4 * len(data.products) + 8 * len(data.materials) + 2 * len(data.resources) + links)
