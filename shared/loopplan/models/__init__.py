"""The registry of models."""

from loopplan.core.model import Model
from loopplan.models import closed_loop_mrp, hybrid_inventory, lot_sizing, recovery_planning, reverse_logistics

MODELS: dict[str, Model] = {
    package.MODEL.name: package.MODEL
    for package in (closed_loop_mrp, hybrid_inventory, lot_sizing, recovery_planning, reverse_logistics)
}
