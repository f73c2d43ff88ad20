"""Two jobs side by side: what differs in their requests, their figures and their orders."""

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from flask import request
from werkzeug import Response

from loopplan.desk.binder import Binder
from loopplan.models import MODELS
from loopplan.schema.records import tables_of
from loopplan.solving.plan import Row
from loopplan.studies.differences import Line, side_by_side
from loopplan.wording import counted
from loopplan_platform.store.records import Job, State
from loopplan_platform.web import option_form
from loopplan_platform.web.context import backend, binder_of, find_job, request_of
from loopplan_platform.web.problems import Problem
from loopplan_results.dashboard import differences, words
from loopplan_results.dashboard.links import Links
from loopplan_results.dashboard.pages import page_blueprint, render
from loopplan_results.dashboard.periods import Periods
from loopplan_results.dashboard.satisfaction import goal_title
from loopplan_results.dashboard.tables import Cell, table

blueprint = page_blueprint("comparing")

_NO_RESULT: dict[str, Any] = {
    "objectives": {},
    "breakdown": {},
    "satisfaction": None,
    "indicators": {},
    "decisions": {},
}


class Figure(NamedTuple):
    """A line of the comparison. A `part` belongs to the line above it."""

    title: str
    values: list[str]
    change: Cell
    is_part: bool = False


@blueprint.get("/compare")
def compare() -> Response:
    # Ticked boxes come newest first, and sorting puts the older job on the left. One list keeps its order.
    ids = [job_id.strip() for given in sorted(request.args.getlist("jobs")) for job_id in given.split(",")]
    if len(ids) != 2:
        raise Problem(422, "Tick exactly two jobs in the overview to compare them.")
    jobs = [find_job(job_id) for job_id in ids]
    if jobs[0].parent == jobs[1].id:
        jobs.reverse()
    names = ("Before", "After") if jobs[1].parent == jobs[0].id else ("A", "B")
    shared: dict[str, Any] = {"sides": list(zip(names, jobs, strict=True)), "names": names}
    if not all(job.is_finished for job in jobs):
        return render("compare.html", **shared, is_waiting=True, workers=backend().store.workers.count())
    binders = [binder_of(job) if job.state == State.SUCCEEDED else None for job in jobs]
    results = [binder.result if binder else _NO_RESULT for binder in binders]
    plans = [binder for binder in binders if binder and binder.result["objectives"]]
    are_alike, links = jobs[0].model == jobs[1].model, [Links(job) for job in jobs]
    have_plans, changes = are_alike and len(plans) == 2, jobs[1].changes if jobs[1].parent == jobs[0].id else None
    told = list(differences.told(changes, Periods(binders[0]))) if changes and binders[0] else None
    headings = {"first": names[0], "second": names[1]}
    sections = [*_sections(side_by_side(results), jobs), ("Needs attention", _attention(plans) if have_plans else [])]
    return render(
        "compare.html",
        **shared,
        is_waiting=False,
        diagnoses=[result.get("diagnosis") for result in results],
        told=told,
        are_proved=all(words.verdict(job) == words.PROVED for job in jobs),
        changes=table(list(_changed_settings(jobs)), headings=headings) if are_alike and not told else None,
        sections=[section for section in sections if section[1]],
        fortunes=differences.of_customer_lines(plans, links[1], names) if have_plans else None,
        orders=differences.of_orders(plans, links, changes) if have_plans else None,
    )


def _attention(plans: Sequence[Binder]) -> list[Figure]:
    counts = [{name: len(rows) for name, rows in plan.attention().items()} for plan in plans]
    lines = side_by_side([_NO_RESULT | {"indicators": each} for each in counts])["indicators"]
    watched = (each for each in plans[0].desk.watchlists if any(lines[each.name]["values"]))
    return [_figure(each.title, lines[each.name], words.amount) for each in watched]


def _sections(compared: Mapping[str, Any], jobs: Sequence[Job]) -> Iterator[tuple[str, list[Figure]]]:
    signs = {each.name: each.sign for job in jobs for each in MODELS[job.model].objectives}
    totals = []
    for name, line in compared["objectives"].items():
        parts = compared["breakdown"].get(name, {}).items()
        amount = functools.partial(words.amount, beside=max(abs(value or 0) for value in line["values"]))
        totals.append(_figure(words.label(name), line, amount, signs[name]))
        totals += (
            _figure(words.label(part), each, amount)._replace(is_part=True)
            for part, each in parts
            if any(each["values"])
        )
    yield "Objectives", totals
    expected = [
        _figure(words.label(name), line, functools.partial(words.named_value, name), signs.get(name, 0))
        for name, line in compared["stress"].items()
    ]
    yield "On average over sampled futures", expected
    overall, goals = compared["satisfaction"]["overall"], compared["satisfaction"]["goals"]
    if goals:
        # Each degree is measured against its own job's goals, so a higher one is not called better.
        degrees = [_figure(goal_title(name), line, words.degree)._replace(is_part=True) for name, line in goals.items()]
        yield "Satisfaction", [_figure("Overall", overall, words.degree), *degrees]
    for section in ("decisions", "indicators"):
        lines = compared[section].items()
        yield (
            words.label(section),
            [_figure(words.label(name), line, functools.partial(words.named_value, name)) for name, line in lines],
        )


def _figure(title: str, line: Line, written: Callable[[Any], str], sign: int = 0) -> Figure:
    """With a `sign`, the change is also given in percent, and as better or worse."""
    values = [words.NOTHING if value is None else written(value) for value in line["values"]]
    difference, relative = line["differences"][1], line["relative"][1]
    if values[0] == values[1]:
        return Figure(title, values, Cell("same", "quiet"))
    if difference is None:
        return Figure(title, values, Cell(""))
    text = ("+" if difference > 0 else "") + written(difference)
    if not sign:
        return Figure(title, values, Cell(text.replace("%", " points")))
    tone, judgement = ("bad", "worse") if sign * difference > 0 else ("good", "better")
    size = f"{words.percent(abs(relative))} " if relative else ""
    return Figure(title, values, Cell(f"{text} ({size}{judgement})", tone))


def _changed_settings(jobs: Sequence[Job]) -> Iterator[Row]:
    model, documents = MODELS[jobs[0].model], [request_of(job) for job in jobs]
    groups = [*option_form.data_groups(model), *option_form.solver_groups()]
    if jobs[0].method == jobs[1].method:
        groups = option_form.method_groups(model, jobs[0].method) + groups
    else:
        yield _setting("Method", *(words.label(job.method) for job in jobs))
    for group in groups:
        if group.is_optional and len(counts := {group.counts_in(each): None for each in documents}) > 1:
            yield _setting(words.path_label(group.path), *("a goal" if each else "not a goal" for each in counts))
            continue
        for entry in group.inputs:
            texts = [entry.text(document) or entry.usual for document in documents]
            if texts[0] != texts[1]:
                shown = (words.label(text) if entry.choices else text.replace("\n", "; ") for text in texts)
                yield _setting(words.path_label(entry.path), *shown)
    if documents[0].get("calendar") != documents[1].get("calendar"):
        yield _setting("Calendar", "", "differs")
    for name in tables_of(model.data):
        before, after = (document["data"].get(name) or [] for document in documents)
        if before != after:
            changed = sum(old != new for old, new in zip(before, after, strict=False))
            told = f"{changed:,} changed" if len(before) == len(after) else counted(len(after), "row")
            yield _setting(f"Table: {words.label(name)}", counted(len(before), "row"), told)


def _setting(title: str, *texts: str) -> Row:
    return {"setting": title, "first": texts[0] or words.NOTHING, "second": texts[1] or words.NOTHING}
