from pathlib import Path

import click

import loopplan
from loopplan.models import MODELS
from loopplan_cli.files import STANDARD_STREAM, output_option, write_request


@click.command("example")
@click.argument("model", type=click.Choice(list(MODELS)))
@output_option("Write the request to this file instead of printing it.")
def command(model: str, output: Path | None) -> None:
    """Print a request that solves, to start your own from."""
    write_request(loopplan.example(model), output or STANDARD_STREAM)
