"""What-if studies: the form that starts one from a job, and a study as charts and a table."""

from collections.abc import Iterator, Mapping, Sequence
from operator import itemgetter
from typing import Any

from flask import request
from werkzeug import Response

from loopplan.models import MODELS
from loopplan.schema.fields import Number, Period
from loopplan.schema.records import tables_of
from loopplan.schema.rows import grouped
from loopplan.solving.plan import Row
from loopplan.studies.paths import variable_fields
from loopplan.studies.variation import shown
from loopplan.wording import listed
from loopplan_platform.addresses import own
from loopplan_platform.store.records import is_id
from loopplan_platform.store.studies import Study
from loopplan_platform.web.context import backend, find_job, request_of, tenant
from loopplan_platform.web.studies import find_study, study_answer
from loopplan_results.dashboard import words
from loopplan_results.dashboard.charts import Drawing, series
from loopplan_results.dashboard.pages import page_blueprint, page_number, render
from loopplan_results.dashboard.tables import Cell, Page, Total, figure_cell, table

blueprint = page_blueprint("studies")

_LISTED = 25
_MOST_LINES = 6

Vary = Mapping[str, Any]


@blueprint.get("/jobs/<job_id>/what-if")
def what_if(job_id: str) -> Response:
    job = find_job(job_id)
    document = request_of(job)
    empty = {name for name in tables_of(MODELS[job.model].data) if not document["data"].get(name)}
    paths = [
        tuple(path.split("."))
        for path, field in variable_fields(document).items()
        if isinstance(field, Number) and not isinstance(field, Period)
    ]
    offered = [path for path in paths if path[0] == "method" or (path[0] == "data" and path[1] not in empty)]
    groups = grouped(offered, lambda path: words.label(path[1] if path[0] == "data" and path[2:] else path[0]))
    # The question that planners ask first.
    usual = next((path for path in offered if path[1] == "demand"), None)
    return render("what_if.html", job=job, groups=groups, usual=usual)


@blueprint.get("/studies")
def all_studies() -> Response:
    cursor = request.args.get("cursor", "")
    found = newest(_LISTED + 1, cursor if is_id(cursor) else None)
    return render("studies.html", studies=found[:_LISTED], next=found[_LISTED - 1][0].id if found[_LISTED:] else None)


@blueprint.get("/studies/<study_id>")
def study(study_id: str) -> Response:
    found = find_study(study_id)
    runs = study_answer(found)["runs"]
    page = Page.of(runs, page_number())
    headings = {f"vary_{index}": _title(vary) for index, vary in enumerate(found.vary)}
    order = [*headings, *(objective.name for objective in MODELS[found.model].objectives)]
    order += [*(f"expected_{name}" for run in page.rows for name in run["stress"] or ()), "satisfaction"]
    rows = [_row(run, found.vary) for run in page.rows]
    decisions = [name for run in page.rows for name in run["decisions"]]
    return render(
        "study.html",
        study=found,
        subject=_subject(found),
        drawings=list(_drawings(found, runs)),
        page=page,
        table=table(rows, [*order, *decisions], headings=headings),
    )


def newest(limit: int, before: str | None = None) -> list[tuple[Study, str]]:
    """The caller's studies, each with what it varies."""
    return [(each, _subject(each)) for each in backend().store.studies.newest(tenant(), limit, before)]


def _subject(study: Study) -> str:
    return f"Varies {listed(map(_title, study.vary))}"


def _title(vary: Vary) -> str:
    return words.path_label(vary["field"].split(".")) + str(vary["label"]).removeprefix(vary["field"]).replace(
        "[", " [", 1
    )


def _levels(vary: Vary) -> list[Any]:
    return list(vary.get("scale") or vary["values"])


def _level(vary: Vary, level: Any) -> str:
    if "scale" in vary:
        return "as given" if level == 1 else f"{(level - 1) * 100:+.6g}%"
    if level is None:
        return "left out"
    return f"{level:,.12g}" if _is_number(level) else shown(level)


def _is_number(level: Any) -> bool:
    return isinstance(level, int | float) and not isinstance(level, bool)


def _row(run: Row, varied: Sequence[Vary]) -> Row:
    if run["job"] is None:
        outcome = Cell("Deleted", "quiet")
    else:
        verdict = words.run_verdict(run["state"], run["status"])
        outcome = Cell(verdict.text, f"badge {verdict.tone}")
    return {
        **{f"vary_{index}": _level(vary, run["parameters"][vary["label"]]) for index, vary in enumerate(varied)},
        **{name: Total(value) for name, value in run["objectives"].items()},
        **{
            f"expected_{name}": figure_cell(words.named_value(name, mean))
            for name, mean in (run["stress"] or {}).items()
        },
        "satisfaction": figure_cell(words.degree(run["satisfaction"]["overall"])) if run["satisfaction"] else None,
        **{name: words.named_value(name, value) for name, value in run["decisions"].items()},
        "outcome": outcome,
        "job": Cell("Open", link=own(f"/jobs/{run['job']}")) if run["job"] else None,
    }


def _drawings(study: Study, runs: Sequence[Row]) -> Iterator[tuple[str, Drawing]]:
    for objective in MODELS[study.model].objectives:
        if any(objective.name in run["objectives"] for run in runs):
            values = [run["objectives"].get(objective.name) for run in runs]
            yield _drawing(words.label(objective.name), study.vary, runs, values)
    for name in dict.fromkeys(name for run in runs for name in run["stress"] or ()):
        means = [(run["stress"] or {}).get(name) for run in runs]
        yield _drawing(f"Expected {words.in_sentence(name)}", study.vary, runs, means, share=words.is_share(name))
    if any(run["satisfaction"] for run in runs):
        degrees = [(run["satisfaction"] or {}).get("overall") for run in runs]
        yield _drawing("Satisfaction", study.vary, runs, degrees, share=True)


def _drawing(
    title: str, varied: Sequence[Vary], runs: Sequence[Row], values: Sequence[float | None], **axes: Any
) -> tuple[str, Drawing]:
    """The entry with most levels runs along the bottom, and each combination of the others is a line."""
    across = max(varied, key=lambda vary: len(_levels(vary)))

    def line_of(point: tuple[Row, Any]) -> str:
        levels = point[0]["parameters"]
        others = (f"{_title(vary)} {_level(vary, levels[vary['label']])}" for vary in varied if vary is not across)
        return ", ".join(others) or title

    lines = list(grouped(zip(runs, values, strict=True), line_of).items())
    heading = title + (f" (first {_MOST_LINES} of {len(lines)} combinations)" if lines[_MOST_LINES:] else "")
    description = f"{title} against {_title(across)}. The table of runs has the figures"
    axes |= {"x": _title(across), "legend": len(lines) > 1}
    if not all(map(_is_number, _levels(across))):
        bars = [series(name, "bar", [value for _, value in points]) for name, points in lines[:_MOST_LINES]]
        labels = [_level(across, level) for level in _levels(across)]
        return heading, Drawing(description, bars, labels, axes | {"apart": True, "named": True})
    curves = [
        series(name, "line", sorted(([run["parameters"][across["label"]], y] for run, y in points), key=itemgetter(0)))
        for name, points in lines[:_MOST_LINES]
    ]
    ticks = [[level, _level(across, level)] for level in sorted(_levels(across))]
    return heading, Drawing(description, curves, axes=axes | {"ticks": ticks})
