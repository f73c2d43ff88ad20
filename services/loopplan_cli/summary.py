"""A result as a planner reads it, for any model."""

import shutil
import sys
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import click

from loopplan.core.stress_wording import means, percent, sentence
from loopplan.models import MODELS
from loopplan.schema.calendar import DATE_COLUMNS
from loopplan.wording import counted, figure
from loopplan_cli.terminal import printable

MAX_ROWS = 20
_LARGEST_RISKS = 5

_VERDICTS = {
    "optimal": "Optimal plan",
    "feasible": "Feasible plan",
    "infeasible": "No plan can meet this request",
    "unbounded": "No best plan exists, because nothing limits the objective",
    "no_solution": "No plan was found in the time given",
}


def has_plan(result: Mapping[str, Any]) -> bool:
    return result["status"] in ("optimal", "feasible")


def print_summary(result: Mapping[str, Any], name: str | None = None) -> None:
    """First the verdict, then what to do and what it costs, then the grounds."""
    sections = [
        _heading(result, name),
        _diagnosis(result),
        *_actions(result),
        _named_values("Decisions", result["decisions"]),
        _objectives(result),
        _risks(result),
        _satisfaction(result),
        _runs(result),
        _named_values("Indicators", result["indicators"]),
        _section("Warnings", (line for warning in result["warnings"] for line in _bullet(warning))),
        _other_tables(result),
    ]
    _echo("\n\n".join("\n".join(lines) for lines in sections if lines))


def print_verdict(result: Mapping[str, Any], name: str | None) -> None:
    """The summary without the plan's own tables, but for the orders that are late."""
    late = [row for row in result["plan"].get("order_status", ()) if row["on_time"] < row["quantity"]]
    sections = [_heading(result, name), _diagnosis(result), _objectives(result), _section("Late", _rows(late))]
    _echo("\n\n".join("\n".join(lines) for lines in sections if lines) + "\n")


def print_section(title: str, rows: Sequence[Mapping[str, Any]]) -> None:
    if rows:
        _echo("\n".join(_section(title, _rows(rows, in_full=True))) + "\n")


def print_rows(rows: Sequence[Mapping[str, Any]], otherwise: str) -> None:
    _echo("\n".join(_rows(rows, in_full=True)) or otherwise)


def _echo(text: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    click.echo(text.encode(encoding, "backslashreplace").decode(encoding))


def table(columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> list[str]:
    """Lines of aligned text, with figures to the right. With no columns there is no header."""
    aligned = []
    for index, values in enumerate(zip(*rows, strict=True)):
        are_figures = any(isinstance(value, int | float) for value in values)
        cells = [_cell(value) for value in values]
        cells = [*map(words, columns[index : index + 1]), *(_points_aligned(cells) if are_figures else cells)]
        width = max(map(len, cells))
        aligned.append([cell.rjust(width) if are_figures else cell.ljust(width) for cell in cells])
    return ["  ".join(line).rstrip() for line in zip(*aligned, strict=True)]


def _points_aligned(figures: Sequence[str]) -> list[str]:
    tails = [len(text) - text.index(".") if "." in text else 0 for text in figures]
    return [text + " " * (max(tails) - tail) for text, tail in zip(figures, tails, strict=True)]


def words(name: str) -> str:
    return name.replace("_", " ")


def _heading(result: Mapping[str, Any], name: str | None) -> list[str]:
    solver, verdict = result["solver"], _VERDICTS[result["status"]]
    if result["status"] == "feasible":
        gap = solver["gap"]
        verdict += ", not proved to be the best" if gap is None else f", within {gap:.2%} of the best possible"
    if has_plan(result):
        verdict += ". It passed the audit"
    return [
        *([click.style(printable(name), bold=True)] if name else []),
        f"{MODELS[result['model']].title}, method {result['method']}, {solver['seconds']:.1f} s",
        click.style(f"{verdict}.", fg="green" if has_plan(result) else "red", bold=True),
        *(_wrapped(sentence(stress)) if (stress := result.get("stress")) else ()),
    ]


def _diagnosis(result: Mapping[str, Any]) -> list[str]:
    diagnosis = result.get("diagnosis")
    if not diagnosis:
        return []
    conflicts = diagnosis["conflicts"]
    untold = [each["message"] for each in conflicts[:MAX_ROWS] if each["message"] not in diagnosis["summary"]]
    bullets = (line for message in untold for line in _bullet(message))
    return _section("Why", [*_wrapped(diagnosis["summary"]), *bullets, *_left_out(len(conflicts), "conflict")])


def _actions(result: Mapping[str, Any]) -> Iterator[list[str]]:
    for declared in MODELS[result["model"]].tables:
        if declared.is_action:
            yield _section(declared.title, _rows(result["plan"].get(declared.name, [])))


def _objectives(result: Mapping[str, Any]) -> list[str]:
    rows: list[tuple[str, float]] = []
    for objective, total in result["objectives"].items():
        parts = [(f"  {words(part)}", value) for part, value in result["breakdown"].get(objective, {}).items() if value]
        rows += [(words(objective), total), *(parts if len(parts) > 1 else ())]
    return _section("Objectives", table((), rows))


def _risks(result: Mapping[str, Any]) -> list[str]:
    if not (stress := result.get("stress")):
        return []
    rows = [risk | {"chance": percent(risk["chance"])} for risk in stress["risks"][:_LARGEST_RISKS]]
    return _section(f"Most likely to run short, over {counted(stress['samples'], 'sampled future')}", _rows(rows))


def _satisfaction(result: Mapping[str, Any]) -> list[str]:
    satisfaction = result["satisfaction"]
    if not satisfaction:
        return []
    goals = [
        (words(name), goal.get("value"), goal.get("best"), goal.get("worst"), _Degree(goal["degree"]))
        for name, goal in (satisfaction.get("goals") or {}).items()
    ]
    lines = [f"Overall {satisfaction['overall']:.4f}, on a scale from 0 (unacceptable) to 1 (all that was hoped for)."]
    lines += table(("goal", "value", "best", "worst", "degree"), goals)
    if spread := satisfaction.get("range"):
        lines.append("Range of the outcome: " + ", ".join(f"{end} {_cell(value)}" for end, value in spread.items()))
    return _section("Satisfaction", lines)


def _runs(result: Mapping[str, Any]) -> list[str]:
    rows = [
        {
            **run["parameters"],
            "status": "ruled out" if run.get("ruled_out") else words(run["status"]),
            **run["objectives"],
            **{f"expected_{name}": mean for name, mean in _first_and_last(means(run.get("stress")))},
            **({"satisfaction": _Degree(run["satisfaction"]["overall"])} if run.get("satisfaction") else {}),
        }
        for run in result["runs"]
    ]
    return _section("Alternatives compared", _rows(rows)) if len(rows) > 1 else []


def _first_and_last(figures: Mapping[str, float]) -> list[tuple[str, float]]:
    """The first objective and the service level, which is all that a line has room for."""
    return [*figures.items()][:: max(1, len(figures) - 1)]


def _named_values(title: str, values: Mapping[str, Any]) -> list[str]:
    return _section(title, table((), [(words(name), value) for name, value in values.items() if value is not None]))


def _other_tables(result: Mapping[str, Any]) -> list[str]:
    names = [
        each.name for each in MODELS[result["model"]].tables if not each.is_action and result["plan"].get(each.name)
    ]
    return _wrapped(f"The full result (--json or --output) also has: {', '.join(names)}.") if names else []


def _rows(rows: Sequence[Mapping[str, Any]], *, in_full: bool = False) -> list[str]:
    """A period is left out where its date is shown."""
    shown = rows if in_full else rows[:MAX_ROWS]
    filled = dict.fromkeys(name for row in shown for name, value in row.items() if value is not None)
    columns = [
        name
        for name in ({**shown[0], **filled} if shown else ())
        if name in filled and DATE_COLUMNS.get(name) not in filled
    ]
    return [
        *table(columns, [[row.get(name) for name in columns] for row in shown]),
        *([] if in_full else _left_out(len(rows), "row")),
    ]


def _left_out(count: int, noun: str) -> list[str]:
    return [f"... and {counted(count - MAX_ROWS, f'more {noun}')} in the full result"] if count > MAX_ROWS else []


def _section(title: str, lines: Iterable[str]) -> list[str]:
    body = [f"  {line}" for line in lines]
    return [click.style(title, bold=True), *body] if body else []


def _bullet(text: str) -> list[str]:
    return _wrapped(text, initial_indent="- ", subsequent_indent="  ")


def _wrapped(text: str, **indents: Any) -> list[str]:
    """A pipe gets whole lines, which a script can search."""
    width = shutil.get_terminal_size().columns - 2 if sys.stdout.isatty() else sys.maxsize
    return textwrap.wrap(printable(text), max(width, 40), break_on_hyphens=False, **indents)


class _Degree(float):
    """A degree of satisfaction, which needs more decimals than a quantity."""


def _cell(value: Any) -> str:
    match value:
        case None:
            return ""
        case bool():
            return "yes" if value else "no"
        case _Degree():
            return f"{value:.4f}"
        case int() | float():
            return f"{value:.4g}" if abs(value) < 1 else figure(value)
        case dict():
            return ", ".join(f"{printable(name)} {_cell(each)}" for name, each in value.items())
        case list():
            return "; ".join(map(_cell, value))
    return printable(str(value))
