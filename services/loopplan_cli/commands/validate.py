from pathlib import Path

import click

from loopplan.request import read_request
from loopplan_cli.files import file_argument, read_document
from loopplan_cli.terminal import printable
from loopplan_platform.settings import read_limits


@click.command("validate")
@file_argument
def command(file: Path) -> None:
    """Check a request without solving it.

    FILE is JSON, a workbook, or a folder or zip of CSV files; - is standard input.
    Lists every fault and exits with 2, or lists the warnings and exits with 0.
    """
    limits = read_limits()
    request = read_request(read_document(file, limits), limits)
    for warning in request.warnings:
        click.echo(f"Warning: {printable(warning)}")
    click.echo(f"The request is valid: model {request.model.name}, method {request.method.name}.")
