"""Production planning with returns, recycling and remanufacturing, on data known only roughly.

The names below are the public Python interface. Everything in the submodules may change between releases.
"""

from loopplan.catalogue import example
from loopplan.client import Client, JobFailed, ServiceError
from loopplan.errors import AuditFailed, ErpError, Fault, InvalidRequest
from loopplan.planning import solve, trace, validate
from loopplan.schema.limits import Limits
from loopplan.solving.budget import Progress
from loopplan.syncing import Erp

__all__ = [
    "AuditFailed",
    "Client",
    "Erp",
    "ErpError",
    "Fault",
    "InvalidRequest",
    "JobFailed",
    "Limits",
    "Progress",
    "ServiceError",
    "example",
    "solve",
    "trace",
    "validate",
]
