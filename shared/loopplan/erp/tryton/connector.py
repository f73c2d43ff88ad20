"""A warehouse of the current company of the key's user."""

import datetime

from loopplan.erp.live.records import Catalogue, Position
from loopplan.erp.live.warehouses import chosen
from loopplan.erp.live.wire import Wire
from loopplan.erp.tryton.api import SERIES, Api
from loopplan.erp.tryton.catalogue import read_catalogue
from loopplan.erp.tryton.drafts import Drafts
from loopplan.erp.tryton.position import read_position

_LOCATIONS = ["storage_location", "production_location", "production_picking_location", "production_output_location"]


class Tryton:
    def __init__(self, wire: Wire, database: str, warehouse: str | None) -> None:
        self._api = Api(wire, database)
        active = [("type", "=", "warehouse"), ("active", "=", True)]
        self._warehouse = chosen(self._api.read("stock.location", ["name", "code", *_LOCATIONS], active), warehouse)
        self.title = f"Tryton {SERIES}, {self._warehouse['name']}"
        self.drafts = Drafts(self._api, self._warehouse)

    def catalogue(self, day: datetime.date) -> Catalogue:
        return read_catalogue(self._api, day)

    def position(self, catalogue: Catalogue) -> Position:
        return read_position(self._api, self._warehouse["id"], catalogue)
