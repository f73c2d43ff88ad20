"""What the exports say, in terms that are the same for every ERP."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from loopplan.erp.exports import Layout, Line
from loopplan.errors import Fault
from loopplan.files.formats.sheets import folded
from loopplan.wording import counted, figure, listed, quoted, unknown


class Amount(NamedTuple):
    """A quantity of an item, in a unit if the export gives one, and the line that says so."""

    item: str
    quantity: float
    unit: str | None
    line: Line


@dataclass
class Bom:
    """The `components` make one batch, which is `output`. A kit is not made: its components stand in for it."""

    output: Amount
    components: list[Amount]
    days: float = 0
    is_kit: bool = False


@dataclass
class Facts:
    boms: dict[str, Bom] = field(default_factory=dict)
    stock: list[Amount] = field(default_factory=list)
    # Each with its date, as ISO text.
    demand: list[tuple[Amount, str]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    _left_out: dict[tuple[str, str], list[float]] = field(default_factory=dict)

    def need(self, line: Line, *names: str) -> bool:
        """Whether the line has all these values. Each that it lacks is a fault."""
        lacking = [name for name in names if line.get(name) is None]
        self.faults += (line.fault(name, "This cell must not be empty.") for name in lacking)
        return not lacking

    def batch(self, line: Line) -> float:
        """What a BOM makes. An export without that column makes 1, but an empty cell in it is a fault."""
        return float(line.get("batch") if line.export.has("batch") and self.need(line, "batch") else 1)

    def leave_out(self, line: Line, quantity: float, reason: str) -> None:
        self._left_out.setdefault((line.export.name, reason), []).append(quantity)

    def left_out(self) -> list[str]:
        return [
            f"{file}: left out {counted(len(amounts), 'line')} (total quantity {figure(sum(amounts))}): {reason}."
            for (file, reason), amounts in self._left_out.items()
        ]

    def is_in(self, line: Line, name: str, wanted: Iterable[str], others: Iterable[str]) -> bool:
        """Whether a state is one of those `wanted`, or is not exported. One that we do not know is a fault."""
        if not line.export.has(name) or not self.need(line, name):
            return True
        states = {folded(state): (state, state in wanted) for state in (*wanted, *others)}
        if folded(state := line.get(name)) not in states:
            self.faults.append(line.fault(name, unknown(name, state, [known for known, _ in states.values()])))
        return states.get(folded(state), ("", False))[1]

    def choose_boms(self, ranked: list[tuple[float, Bom]]) -> None:
        """Keep the BOM of the lowest rank for each item, and the first of those that tie."""
        several = {}
        for _, bom in sorted(ranked, key=lambda entry: entry[0]):
            if self.boms.setdefault(bom.output.item, bom) is not bom:
                chosen = self.boms[bom.output.item].output
                several[chosen.item] = f"{quoted(chosen.item)} (row {chosen.line.record})"
        if several:
            self.warnings.append(f"Of several BOMs, one was used for {some(several.values())}.")


def some(names: Iterable[str]) -> str:
    names = list(names)
    return listed(names if len(names) <= 6 else [*names[:5], f"{len(names) - 5:,} more"])


def records(lines: Iterable[Line]) -> list[list[Line]]:
    by_start: dict[int, list[Line]] = {}
    for line in lines:
        by_start.setdefault(line.record, []).append(line)
    return list(by_start.values())


@dataclass(frozen=True)
class System:
    """An ERP: the layouts that each export may have, and how to draw facts from the lines of all three."""

    bom: tuple[Layout, ...]
    stock: tuple[Layout, ...]
    orders: tuple[Layout, ...]
    read: Callable[[list[Line], list[Line], list[Line]], Facts]
