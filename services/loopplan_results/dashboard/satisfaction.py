"""How satisfying a plan is, and what it was chosen from, drawn for its method."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from loopplan.core.stress_wording import percent
from loopplan.solving.plan import Row
from loopplan_platform.store.records import State
from loopplan_results.dashboard import words
from loopplan_results.dashboard.charts import Drawing, series
from loopplan_results.dashboard.stress import cost_against_service
from loopplan_results.dashboard.tables import Cell, Table, Total, figure_cell, table

MEANINGS = {
    "alpha_sweep": "The degree is the plan’s caution times how well it meets the goal. "
    "The balance rule recommends the highest, and about 0.25 is usual. It says nothing of the odds.",
    "fuzzy_goals": "The degree sums up how well the goals are met: 1 if each is at its best value, "
    "and 0 if one is past its worst.",
    "possibilistic": "The degree is that of the least satisfied of three goals: a good likely value, little to lose "
    "if prices turn bad, and much to gain if they turn good; about 0.5 is an ordinary compromise.",
    "soft_constraints": "The degree is how much of the uncertainty the plan withstands while it still meets "
    "the cost goal: the higher, the more cautious.",
}
_GOALS = {"likely": "At likely prices", "downside": "Loss if prices turn bad", "upside": "Gain if prices turn good"}
_DEGREES = {"y": "Satisfaction", "share": True}


@dataclass(frozen=True)
class Goal:
    """It has no `curve` if there was nothing to trade: every plan in question gives it the same value."""

    title: str
    rating: Mapping[str, Any]
    curve: Drawing | None
    is_repriced: bool  # it is rated at other prices than the objective of its name


@dataclass(frozen=True)
class Alternatives:
    title: str
    note: str
    table: Table
    drawing: Drawing | None = None
    is_grid: bool = False


def goal_title(name: str) -> str:
    return _GOALS.get(name) or words.label(name)


def goals(result: Mapping[str, Any]) -> Iterator[Goal]:
    for name, rating in result["satisfaction"]["goals"].items():
        is_repriced = "alpha" in result["decisions"] and not math.isclose(rating["value"], result["objectives"][name])
        yield Goal(goal_title(name), rating, _curve(name, rating), is_repriced)


def triangle(satisfaction: Mapping[str, Any]) -> Drawing | None:
    spread = satisfaction.get("range")
    if not spread or spread["low"] == spread["high"]:
        return None
    low, likely, high = spread["low"], spread["likely"], spread["high"]
    return Drawing(
        f"From {words.amount(low)} to {words.amount(high)}, and most likely {words.amount(likely)}",
        [series("Possibility", "area", [[low, 0], [likely, 1], [high, 0]]), series("Likely", "dot", [[likely, 1]])],
        axes={
            "y": "Possibility",
            "share": True,
            "legend": False,
            "ticks": [[x, words.amount(x)] for x in (low, likely, high)],
        },
    )


def alternatives(result: Mapping[str, Any]) -> Alternatives | None:
    runs = result["runs"]
    if len(runs) < 2:
        return None
    parameters = list(runs[0]["parameters"])
    is_chosen = [run["parameters"].items() <= result["decisions"].items() for run in runs]
    chosen = is_chosen.index(True) if any(is_chosen) else None
    if parameters == ["alpha"]:
        stress = result.get("stress")
        return _tried_sweep(runs, chosen, stress) if stress else _sweep(runs, chosen)
    if parameters == ["payoff"]:
        return _payoff(runs)
    if len(parameters) == 2:
        return _grid(runs, chosen)
    rows = [_policy(run) | _totals(run) | _outcome(run, index == chosen) for index, run in enumerate(runs)]
    return Alternatives("Policies compared", "Each policy at its own best.", table(rows, marked=chosen))


def _curve(name: str, rating: Mapping[str, Any]) -> Drawing | None:
    value, best, worst = rating["value"], rating["best"], rating["worst"]
    if "points" not in rating and abs(worst - best) <= 1e-4 * max(1, abs(best)) and rating["degree"] == 1:
        return None
    points = rating.get("points") or sorted([[best, 1], [worst, 0]])
    # The curve is flat beyond its ends, and is drawn far enough to carry the plan's value.
    margin = (points[-1][0] - points[0][0]) / 12
    start, end = min(points[0][0], value) - margin, max(points[-1][0], value) + margin
    line = [[start, points[0][1]], *points, [end, points[-1][1]]]
    ticks = sorted([[best, f"Best {words.amount(best)}"], [worst, f"Worst {words.amount(worst)}"]])
    return Drawing(
        f"{goal_title(name)}: satisfaction is 1 at {words.amount(best)} and 0 at {words.amount(worst)}. "
        f"This plan has {words.amount(value)}, which gives {words.degree(rating['degree'])}",
        [series("Satisfaction", "area", line), series("This plan", "dot", [[value, rating["degree"]]])],
        axes=_DEGREES | {"legend": False, "ticks": ticks},
    )


def _tried_sweep(runs: Sequence[Row], chosen: int | None, stress: Mapping[str, Any]) -> Alternatives:
    """By what each plan comes to on average, which unlike its own figures can be compared."""
    goals = (name for run in runs if run["satisfaction"] for name in run["satisfaction"]["goals"])
    goal = next(goals, next(iter(stress["objectives"])))

    def figures(tried: Mapping[str, Any] | None) -> Row:
        if not tried:
            return {}
        on_time = figure_cell(percent(tried["service_level"]["mean"]))
        return {"expected": Total(tried["objectives"][goal]["mean"]), "on_time": on_time}

    rows = [
        {"alpha": Cell(f"{run['parameters']['alpha']:g}")} | figures(run.get("stress")) | _outcome(run, index == chosen)
        for index, run in enumerate(runs)
    ]
    if chosen is None:
        rows.append({"alpha": Cell("Most likely"), "outcome": Cell("Recommended", "badge good")} | figures(stress))
    headings = {"expected": f"Expected {words.in_sentence(goal)}"}
    return Alternatives(
        f"{words.label(goal)} against service",
        "Caution 0 plans for good news, and 1 for bad. Each plan was tried against the same futures.",
        table(
            rows,
            ("alpha", "expected", "on_time", "satisfaction"),
            headings=headings,
            marked=len(runs) if chosen is None else chosen,
        ),
        cost_against_service(runs, goal, stress),
    )


def _sweep(runs: Sequence[Row], chosen: int | None) -> Alternatives:
    goal = next((name for run in runs if run["satisfaction"] for name in run["satisfaction"]["goals"]), "objective")
    points = [[run["parameters"]["alpha"], run["objective_at_alpha"]] for run in runs]
    rows = [
        {"alpha": Cell(f"{alpha:g}"), goal: None if value is None else Total(value)} | _outcome(run, index == chosen)
        for index, (run, (alpha, value)) in enumerate(zip(runs, points, strict=True))
    ]
    marks = [series(words.label(goal), "line", points)]
    marks += [] if chosen is None else [series("Recommended", "dot", [points[chosen]])]
    axes = {"x": words.label("alpha"), "ticks": [[alpha, f"{alpha:g}"] for alpha, _ in points]}
    title = f"{words.label(goal)} against caution"
    return Alternatives(
        title,
        "Caution 0 plans for good news, and 1 for bad. Prices move with it here, "
        "while the plan’s own figures are at the most likely prices.",
        table(rows, ("alpha", goal, "satisfaction"), marked=chosen),
        Drawing(title, marks, axes=axes) if goal != "objective" else None,
    )


def _payoff(runs: Sequence[Row]) -> Alternatives | None:
    """None if one plan is the best for every goal."""

    def values(run: Row) -> Row:
        rated = (run["satisfaction"] or {}).get("goals", {})
        return {name: Total(rating["value"]) for name, rating in rated.items()} or _totals(run)

    if len({tuple(map(words.amount, values(run).values())) for run in runs}) == 1:
        return None
    rows = [{"best_plan_for": goal_title(run["parameters"]["payoff"])} | values(run) for run in runs]
    note = "The best plan for each goal on its own. The recommended plan is a compromise between them."
    return Alternatives("One goal at a time", note, table(rows, headings=_GOALS))


def _grid(runs: Sequence[Row], chosen: int | None) -> Alternatives:
    down, across = runs[0]["parameters"]
    cells = {tuple(run["parameters"].values()): _square(run, index == chosen) for index, run in enumerate(runs)}
    lefts, tops = (sorted(set(values)) for values in zip(*cells, strict=True))
    rows = [{down: str(left)} | {str(top): cells.get((left, top), Cell("")) for top in tops} for left in lefts]
    objective = next((name for run in runs for name in run["objectives"]), "value")
    note = (
        f"The {words.in_sentence(objective)} of each policy, with {words.in_sentence(down)} down the side and "
        f"{words.in_sentence(across)} along the top. "
        "≈ marks a plan that is not proved to be its policy’s best, and ≥ a bound where there was no time for a plan."
    )
    return Alternatives("Policies compared", note, table(rows), is_grid=True)


def _square(run: Row, is_chosen: bool) -> Cell:
    if run.get("ruled_out") and not run["objectives"]:
        return figure_cell(f"≥ {words.amount(run['bound'])}", "ruled-out")
    if not run["objectives"]:
        return figure_cell("No plan" if run["status"] == "infeasible" else "Not searched", "ruled-out")
    value = words.amount(next(iter(run["objectives"].values())))
    if is_chosen:
        return figure_cell(f"✓ {value}", "chosen")
    return figure_cell(value if run["status"] == "optimal" else f"≈ {value}", "solved")


def _policy(run: Row) -> Row:
    return {name: words.named_value(name, value) for name, value in run["parameters"].items()}


def _totals(run: Row) -> Row:
    return {name: Total(value) for name, value in run["objectives"].items()}


def _outcome(run: Row, is_chosen: bool) -> Row:
    if is_chosen:
        outcome = Cell("Recommended", "badge good")
    elif run.get("ruled_out"):
        outcome = Cell(f"Ruled out: no better than {words.amount(run['bound'])}", "quiet")
    else:
        outcome = Cell(words.run_verdict(State.SUCCEEDED, run["status"]).text)
    rated = run["satisfaction"]
    return {"satisfaction": figure_cell(words.degree(rated["overall"])) if rated else None, "outcome": outcome}
