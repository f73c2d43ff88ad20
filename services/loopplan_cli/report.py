"""How a command that has a result ends."""

from pathlib import Path
from typing import Any

from loopplan_cli.errors import NO_PLAN
from loopplan_cli.files import STANDARD_STREAM, write_json, write_result
from loopplan_cli.summary import has_plan, print_summary


def report_result(result: dict[str, Any], name: str | None, *, as_json: bool, output: Path | None) -> None:
    try:
        if output and output != STANDARD_STREAM:
            write_result(result, output, name)
    finally:
        # A full disk must not cost the plan.
        if as_json or output == STANDARD_STREAM:
            write_json(result)
        else:
            print_summary(result, name)
    if not has_plan(result):
        raise SystemExit(NO_PLAN)
