"""An item's time-phased record, from its rows in a plan's table."""

from collections import defaultdict
from collections.abc import Sequence

from loopplan.core.desk import ItemRecord
from loopplan.core.model import Model
from loopplan.figures import tidy
from loopplan.solving.plan import Row


def record_lines(record: ItemRecord, model: Model, rows: Sequence[Row]) -> dict[str, dict[int, float]]:
    """Each line's figures by period. A line that is zero throughout is left out, unless it is the stock."""
    figures_of = {table.name: table.figures for table in model.tables}
    names = list(record.lines or figures_of[record.chart.table])
    lines: dict[str, dict[int, float]] = {name: defaultdict(int) for name in names}
    for row in rows:
        # An item may have several rows in a period, and an earlier release's result may lack a column.
        for name in filter(row.get, names):
            line, period = lines[name], row["period"]
            line[period] = tidy(line[period] + row[name]) if period in line else row[name]
    return {name: dict(figures) for name, figures in lines.items() if figures or name == "stock"}
