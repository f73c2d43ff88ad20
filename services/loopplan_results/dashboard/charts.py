"""Charts as data. `static/charts.js` draws them, and each carries its figures as text."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from loopplan.solving.plan import Chart, Row
from loopplan_results.dashboard import words
from loopplan_results.dashboard.periods import Periods
from loopplan_results.dashboard.tables import Table, table

Mark = Literal["bar", "line", "dashes", "area", "dot"]

# Columns that other columns are measured against.
_YARDSTICKS = ("demand", "capacity", "available")


@dataclass(frozen=True)
class Drawing:
    """With `labels`, a series has a value for each. Without, it has [x, y] points, and `axes` has `ticks`."""

    description: str
    series: list[dict[str, Any]]
    labels: Sequence[str] | None = None
    axes: dict[str, Any] = field(default_factory=dict)
    figures: Table | None = None
    note: str = ""

    @property
    def for_script(self) -> dict[str, Any]:
        return {"series": self.series, "labels": self.labels, **self.axes}


def series(name: str, mark: Mark, values: Sequence[Any], tone: str = "") -> dict[str, Any]:
    return {"name": name, "mark": mark, "values": values, "tone": tone}


def plan_drawing(
    chart: Chart, rows: Sequence[Row], periods: Periods, captions: Mapping[str, str] | None = None
) -> Drawing | None:
    """None if there is nothing to draw."""
    is_timed = chart.across == "period"
    steps = periods.all if is_timed else list({row[chart.across]: 0 for row in rows})
    sums = {name: _sums(rows, name, chart.across, steps) for name in (*chart.bars, *chart.lines)}
    zeros = [words.in_sentence(name) for name, values in sums.items() if set(values) == {0}]
    sums = {name: values for name, values in sums.items() if any(values)}
    if not sums:
        return None
    heading, places, labels = chart.across, list(steps), list(map(str, steps))
    if is_timed and periods.are_dated:
        heading, places, labels = "date", list(map(periods.date, steps)), list(map(periods.short, steps))
    figures = [{heading: place} | {name: sums[name][at] for name in sums} for at, place in enumerate(places)]
    return Drawing(
        f"{', '.join(map(words.label, sums))} by {words.in_sentence(heading)}",
        [_plan_series(chart, name, (captions or {}).get(name), values) for name, values in sums.items()],
        labels,
        {"x": "" if heading == "date" else words.label(heading), "named": not is_timed},
        table(figures),
        f"Zero throughout: {', '.join(zeros)}" if zeros else "",
    )


def _plan_series(chart: Chart, name: str, caption: str | None, values: list[float | None]) -> dict[str, Any]:
    mark: Mark = "bar" if name in chart.bars else "dashes" if name in _YARDSTICKS else "line"
    return series(caption or words.label(name), mark, values, "bad" if name in words.SHORTFALLS else "")


def _sums(rows: Sequence[Row], column: str, across: str, steps: Sequence[Any]) -> list[float | None]:
    """A plan leaves out rows of zeros. An empty cell means no limit, which is a gap in the line."""
    sums: defaultdict[Any, float] = defaultdict(float)
    unlimited = set()
    for row in rows:
        # A result that an earlier release stored may lack the column.
        if (figure := row.get(column, 0)) is None:
            unlimited.add(row[across])
        else:
            sums[row[across]] += figure
    gaps = unlimited | (set(steps) - set(sums)) if unlimited else ()
    return [None if step in gaps else round(sums[step], 6) for step in steps]
