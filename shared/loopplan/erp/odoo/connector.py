"""A warehouse in Odoo. Unless one is named, it is that of the default company of the key's user."""

import datetime

from loopplan.erp.live.records import Catalogue, Position
from loopplan.erp.live.warehouses import chosen
from loopplan.erp.live.wire import Wire
from loopplan.erp.odoo.api import Api
from loopplan.erp.odoo.catalogue import read_catalogue
from loopplan.erp.odoo.drafts import Drafts
from loopplan.erp.odoo.position import read_position


class Odoo:
    def __init__(self, wire: Wire, database: str, warehouse: str | None) -> None:
        self._api = api = Api(wire, database)
        # Asked first, so that a missing app is named as such and not by one of its fields.
        for model in ("mrp.production", "purchase.order"):
            api.ask(model, "search_count", domain=[], limit=1)
        [user] = api.read("res.users", ["company_id"], [("id", "=", api.user["uid"])])
        fields = ["name", "code", "company_id", "in_type_id", "manu_type_id"]
        every = api.read("stock.warehouse", fields, [("active", "=", True)])
        own = chosen([row for row in every if warehouse or row["company_id"] == user["company_id"]], warehouse)
        first = next(row for row in every if row["company_id"] == own["company_id"])
        self._warehouse = own | {"is_first": own is first}
        api.context["allowed_company_ids"] = [own["company_id"]]
        self.title = f"Odoo {api.version}, {own['name']}"
        self.drafts = Drafts(api, self._warehouse)

    def catalogue(self, day: datetime.date) -> Catalogue:
        return read_catalogue(self._api, self._warehouse, day)

    def position(self, catalogue: Catalogue) -> Position:
        return read_position(self._api, self._warehouse, catalogue)
