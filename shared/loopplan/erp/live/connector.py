"""All that an ERP's folder has to give. Each method raises `ErpError`, and reads by the page, never by the item."""

import datetime
from collections.abc import Iterator
from typing import Protocol

from loopplan.erp.live.documents import Document, Placed
from loopplan.erp.live.records import Catalogue, Position


class Drafts(Protocol):
    def placed(self, catalogue: Catalogue) -> Iterator[Placed]:
        """The open productions and purchases whose mark starts with ours."""

    def check_rights(self) -> None:
        """Raise unless drafts may be created and deleted."""

    def create(self, document: Document) -> str:
        """Create a draft with the document's mark, whole or not at all, and return what the ERP calls it."""

    def delete(self, draft: Placed) -> None:
        """Raise `Refused` if it is a draft no longer."""


class Connector(Protocol):
    """One warehouse of one company."""

    title: str

    @property
    def drafts(self) -> Drafts: ...

    def catalogue(self, day: datetime.date) -> Catalogue:
        """The items, and the ways to get them that hold on this day."""

    def position(self, catalogue: Catalogue) -> Position:
        """Stock and open flows, those of drafts included."""
