"""Production planning with returns, recycling and remanufacturing, on data known only roughly.

The names below are the public Python interface. Everything in the submodules may change between releases.
"""

from loopplan.catalogue import example
from loopplan.client import Client, JobFailed, ServiceError
from loopplan.errors import AuditFailed, Fault, InvalidRequest
from loopplan.limits import Limits
from loopplan.milp.budget import Progress
from loopplan.planning import solve, validate

__all__ = [
    "AuditFailed",
    "Client",
    "Fault",
    "InvalidRequest",
    "JobFailed",
    "Limits",
    "Progress",
    "ServiceError",
    "example",
    "solve",
    "validate",
]
