"""Faults of the service's surroundings."""


class SetupError(Exception):
    """The service cannot run as it is set up. The message tells the operator what to change."""


class StoreUnavailable(Exception):
    """The database is away, locked or full. The same call may work later."""


class BrokerUnavailable(Exception):
    """Redis is down or does not answer."""
