"""Faults of the service's surroundings."""


class SetupError(Exception):
    """The service cannot run as it is set up. The message tells the operator what to change."""


class StoreUnavailable(Exception):
    """The database cannot serve this call. The same call may work later. `cause` is the word for callers."""

    cause = "unreachable"


class StoreLocked(StoreUnavailable):
    cause = "locked"


class StoreFull(StoreUnavailable):
    cause = "full"


class StoreMisconfigured(StoreUnavailable, SetupError):
    """It lacks rights or tables. That stops a start, while a running service waits for the operator."""

    cause = "misconfigured"


STORE_CAUSES = (StoreUnavailable.cause, StoreLocked.cause, StoreFull.cause, StoreMisconfigured.cause)


class BrokerUnavailable(Exception):
    """Redis is down or does not answer."""
