from pathlib import Path

import click

from loopplan_cli.files import file_argument, output_option, read_document
from loopplan_cli.report import report_result
from loopplan_cli.solving import solve_until_interrupted
from loopplan_platform.settings import read_limits


@click.command("solve")
@file_argument
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON instead of a summary.")
@output_option("Also write the result to this .json or .xlsx file.")
def command(file: Path, as_json: bool, output: Path | None) -> None:
    """Solve a request here, without a server.

    FILE is JSON, a workbook, or a folder or zip of CSV files; - is standard input.
    Ctrl-C ends the search and keeps the best plan so far.
    Exits with 0 if there is a plan, 1 if there is none, and 2 for bad input.
    """
    limits = read_limits()
    request = read_document(file, limits)
    result = solve_until_interrupted(request, limits)
    report_result(result, request.get("name"), as_json=as_json, output=output)
