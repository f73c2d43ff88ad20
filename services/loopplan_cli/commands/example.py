from pathlib import Path

import click

import loopplan
from loopplan.models import MODELS
from loopplan_cli.files import (
    REQUEST_FORMATS,
    SHEET_FORMATS,
    STANDARD_STREAM,
    holds_something,
    output_option,
    read_document,
    write_request,
)


@click.command("example")
@click.argument("model", type=click.Choice(list(MODELS)))
@output_option("Write it to this file instead: .json, an .xlsx template, or a .zip of CSV files.", REQUEST_FORMATS)
@click.option("--force", is_flag=True, help="Replace a workbook or a zip even if it has been filled in.")
def command(model: str, output: Path | None, force: bool) -> None:
    """Print a request that solves, to start your own from."""
    if output and not force and _is_filled_in(output):
        detail = f"{output} holds something other than an example. Choose another name, or add --force to replace it."
        raise click.BadParameter(detail, param_hint="--output")
    write_request(loopplan.example(model), output or STANDARD_STREAM)


def _is_filled_in(path: Path) -> bool:
    """JSON is spared the question, since scripts write an example, change it and write it again."""
    if path.suffix.lower() not in SHEET_FORMATS or not holds_something(path):
        return False
    try:
        return read_document(path, loopplan.Limits()) not in map(loopplan.example, MODELS)
    except loopplan.InvalidRequest:
        return True
