from pathlib import Path

import click

import loopplan
from loopplan.models import MODELS
from loopplan_cli.files import REQUEST_FORMATS, STANDARD_STREAM, output_option, write_request


@click.command("example")
@click.argument("model", type=click.Choice(list(MODELS)))
@output_option("Write it to this file instead: .json, an .xlsx template, or a .zip of CSV files.", REQUEST_FORMATS)
def command(model: str, output: Path | None) -> None:
    """Print a request that solves, to start your own from."""
    write_request(loopplan.example(model), output or STANDARD_STREAM)
