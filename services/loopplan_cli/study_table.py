"""A study as a planner reads it: a line for each run."""

import sys
from collections.abc import Mapping, Sequence
from typing import Any

import click

from loopplan.models import MODELS
from loopplan.studies.variation import shown
from loopplan.wording import counted
from loopplan_cli.summary import table, words
from loopplan_cli.terminal import printable


def print_study(study: Mapping[str, Any]) -> None:
    runs = study["runs"]
    varied = {_heading(vary): [shown(run["parameters"][vary["label"]]) for run in runs] for vary in study["vary"]}
    columns = [
        *varied.items(),
        ("status", [words(run["status"] or run["state"]) for run in runs]),
        *_columns([run["objectives"] for run in runs]),
        *_columns([{f"expected_{name}": mean for name, mean in (run["stress"] or {}).items()} for run in runs]),
        *_columns([{"satisfaction": run["satisfaction"]["overall"]} if run["satisfaction"] else {} for run in runs]),
        *_columns([run["decisions"] for run in runs]),
    ]
    headings, cells = zip(*columns, strict=True)
    failures = [f"Run {number} failed. {run['error']['detail']}" for number, run in enumerate(runs, 1) if run["error"]]
    lines = [
        *([click.style(printable(study["name"]), bold=True)] if study["name"] else []),
        f"{MODELS[study['model']].title}, {counted(len(runs), 'run')}",
        "",
        *table(headings, list(zip(*cells, strict=True))),
        *(["", *map(printable, failures)] if failures else []),
    ]
    encoding = sys.stdout.encoding or "utf-8"
    click.echo("\n".join(lines).encode(encoding, "backslashreplace").decode(encoding))


def _heading(vary: Mapping[str, Any]) -> str:
    return printable(vary["label"].removeprefix("data.")) + (" ×" if "scale" in vary else "")


def _columns(rows: Sequence[Mapping[str, Any]]) -> list[tuple[str, list[Any]]]:
    names = dict.fromkeys(name for row in rows for name, value in row.items() if value is not None)
    return [(name, [row.get(name) for row in rows]) for name in names]
