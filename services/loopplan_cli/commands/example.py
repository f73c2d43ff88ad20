from pathlib import Path

import click

import loopplan
from loopplan.models import MODELS
from loopplan_cli.files import (
    REQUEST_FORMATS,
    STANDARD_STREAM,
    holds_something,
    output_option,
    read_document,
    write_request,
)


@click.command("example")
@click.argument("model", type=click.Choice(list(MODELS)))
@output_option("Write it to this file instead: .json, an .xlsx template, or a .zip of CSV files.", REQUEST_FORMATS)
@click.option("--force", is_flag=True, help="Replace the file even if it holds something other than an example.")
def command(model: str, output: Path | None, force: bool) -> None:
    """Print a request that solves, to start your own from."""
    if output and holds_something(output) and not (force or _is_an_example(output)):
        detail = f"{output} holds something other than an example. Choose another name, or add --force to replace it."
        raise click.BadParameter(detail, param_hint="--output")
    write_request(loopplan.example(model), output or STANDARD_STREAM)


def _is_an_example(path: Path) -> bool:
    try:
        return read_document(path, loopplan.Limits()) in map(loopplan.example, MODELS)
    except loopplan.InvalidRequest:
        return False
