"""The job store, on SQLite or PostgreSQL. It is the truth about every job."""

from loopplan_platform.store.callbacks import Callbacks
from loopplan_platform.store.counters import Counters
from loopplan_platform.store.database import Database
from loopplan_platform.store.events import Events
from loopplan_platform.store.facts import Facts
from loopplan_platform.store.health import Health
from loopplan_platform.store.jobs import Jobs
from loopplan_platform.store.keys import Keys
from loopplan_platform.store.plans import Plans
from loopplan_platform.store.queue import Queue
from loopplan_platform.store.studies import Studies
from loopplan_platform.store.workers import Workers


class Store:
    def __init__(self, url: str) -> None:
        self.database = Database(url)
        self.jobs = Jobs(self.database)
        self.studies = Studies(self.database, self.jobs)
        self.plans = Plans(self.database, self.jobs)
        self.queue = Queue(self.database, self.plans)
        self.workers = Workers(self.database)
        self.callbacks = Callbacks(self.database)
        self.keys = Keys(self.database)
        self.events = Events(self.database)
        self.facts = Facts(self.database)
        self.health = Health(self.database)
        self.counters = Counters(self.database)
