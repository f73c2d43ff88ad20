"""The productions and purchases that loopplan puts into an ERP, and how it knows them again."""

import datetime
import hashlib
from dataclasses import dataclass

from loopplan.erp.live.records import Action, Line, Offer, Recipe, Supplier

MARK = "loopplan"
# For a draft that takes several calls to delete, so that the next push can finish the job.
DISCARDED = f"{MARK} discarded"


@dataclass(frozen=True)
class Entry:
    """A production's output, or a line of a purchase. `source` is known only for one that is yet to be created."""

    line: Line
    due: datetime.date | None
    source: Recipe | Offer | None = None

    @property
    def content(self) -> str:
        return f"{self.line.item.id} {self.line.quantity:.6f} {self.line.unit.id} {self.due}"


@dataclass(frozen=True)
class Document:
    """`other_lines` counts those without a product, such as a note or a charge, which only a person adds."""

    action: Action
    release: datetime.date | None
    supplier: Supplier | None
    entries: list[Entry]
    other_lines: int = 0

    @property
    def mark(self) -> str:
        """Our name and a checksum of what is ordered, by which a planner's change shows."""
        head = f"{self.action} {self.release} {self.supplier and self.supplier.id} {self.other_lines}"
        content = "\n".join([head, *sorted(entry.content for entry in self.entries)])
        return f"{MARK} {hashlib.sha256(content.encode()).hexdigest()[:8]}"


@dataclass(frozen=True)
class Placed:
    """An open document in the ERP that bears our `mark`, as it stands there now."""

    id: int
    number: str
    mark: str
    is_draft: bool
    document: Document

    @property
    def key(self) -> tuple[Action, int]:
        return self.document.action, self.id

    @property
    def is_ours(self) -> bool:
        """A planner who confirms or changes a draft takes it over. Drafts loaded from our files have no checksum."""
        return self.is_draft and self.mark in (MARK, DISCARDED, self.document.mark)
