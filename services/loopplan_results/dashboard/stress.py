"""How a plan fares over sampled futures, drawn for a planner."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from loopplan.core.desk import ITEM
from loopplan.core.stress_wording import percent, sentence
from loopplan.desk.binder import Binder
from loopplan.solving.plan import Row
from loopplan_results.dashboard import words
from loopplan_results.dashboard.charts import Drawing, series
from loopplan_results.dashboard.links import Links
from loopplan_results.dashboard.tables import Cell, Table, figure_cell, table

_LARGEST_RISKS = 6


@dataclass(frozen=True)
class Fortunes:
    sentence: str
    samples: int
    shortage_chance: str
    spread: Drawing | None
    risks: Table | None


def fortunes(binder: Binder, links: Links) -> Fortunes | None:
    if not (stress := binder.result.get("stress")):
        return None
    risks = [
        risk
        | {"item": Cell(risk["item"], link=links.to(ITEM, risk["item"]) if binder.knows(ITEM, risk["item"]) else "")}
        | {"chance": figure_cell(percent(risk["chance"])), "mean_short": figure_cell(words.amount(risk["mean_short"]))}
        for risk in stress["risks"][:_LARGEST_RISKS]
    ]
    shown = table(risks, headings={"chance": "Chance", "mean_short": "Short on average"}) if risks else None
    return Fortunes(sentence(stress), stress["samples"], percent(stress["shortage_chance"]), _spread(stress), shown)


def _spread(stress: Mapping[str, Any]) -> Drawing | None:
    name, spread = next(iter(stress["objectives"].items()))
    if spread["p5"] == spread["p95"]:
        return None
    points = [[spread[each], share] for each, share in (("p5", 0.05), ("p50", 0.5), ("p95", 0.95))]
    ticks = [[value, words.amount(value)] for value, _ in points]
    axes = {"x": words.label(name), "y": "Share of futures below", "share": True, "legend": False, "ticks": ticks}
    return Drawing(sentence(stress), [series("Futures below it", "line", points)], axes=axes)


def cost_against_service(runs: Sequence[Row], objective: str, chosen: Mapping[str, Any]) -> Drawing | None:
    """A point for each alpha. The recommended plan may be none of them, but the one for the likely values."""

    def point(stress: Mapping[str, Any]) -> list[float]:
        return [round(100 * stress["service_level"]["mean"], 2), stress["objectives"][objective]["mean"]]

    points = [point(run["stress"]) for run in runs if run.get("stress")]
    levels = sorted({level for level, _ in (*points, point(chosen))})
    if len(levels) < 2:
        return None
    name = f"Expected {words.in_sentence(objective)}"
    axes = {"x": "On time", "y": name, "ticks": [[level, percent(level / 100)] for level in _apart(levels)]}
    marks = [series("Each degree of caution", "line", sorted(points)), series("Recommended", "dot", [point(chosen)])]
    return Drawing(f"{name} against the share delivered on time", marks, axes=axes)


def _apart(levels: list[float]) -> list[float]:
    """Cautious plans crowd near 100%, where their labels would overlap."""
    kept = levels[:1]
    for level in levels[1:]:
        if level - kept[-1] > (levels[-1] - levels[0]) / 8:
            kept.append(level)
    return kept
