from pathlib import Path
from typing import Any, get_args

import click

import loopplan
from loopplan.solving.plan import Action
from loopplan_cli.errors import BadInput
from loopplan_cli.files import file_argument, read_document, read_result, write_json
from loopplan_cli.summary import print_rows
from loopplan_platform.settings import read_limits


@click.command("trace")
@file_argument
@click.argument("result", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option("--order", help="A customer order, to be traced down to what serves it.")
@click.option("--item", help="A product or material, whose supply is to be traced up to the customers.")
@click.option("--period", type=click.IntRange(1), help="With --item: only the supply that arrives in this period.")
@click.option(
    "--action", type=click.Choice(get_args(Action)), help="With --item: only the planned orders of this kind."
)
@click.option("--route", help="With --action: only those on this route.")
@click.option("--json", "as_json", is_flag=True, help="Print the rows as JSON.")
def command(file: Path, result: Path, as_json: bool, **traced: Any) -> None:
    """Show what serves a customer order, or what a supply is for.

    FILE is the request, and RESULT its result in JSON.
    """
    limits = read_limits()
    request, planned = read_document(file, limits), read_result(result)
    try:
        rows = loopplan.trace(request, planned, **traced, limits=limits)
    except loopplan.InvalidRequest:
        raise
    except (LookupError, ValueError) as error:
        raise BadInput(str(error)) from None
    if as_json:
        write_json(rows)
    else:
        print_rows(rows, otherwise="Nothing in the plan is linked to that.")
