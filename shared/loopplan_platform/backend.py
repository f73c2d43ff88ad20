"""What each process of the service works with."""

import threading

from loopplan_platform.broker import Broker
from loopplan_platform.settings import Settings
from loopplan_platform.store import Store


class Backend:
    """Settings, store and broker. It holds connections, so create it after any fork."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.store = Store(settings.database_url)
        self.broker = Broker(settings.broker_url)
        # Set when the process is to end, so that nothing goes on waiting.
        self.stopping = threading.Event()
