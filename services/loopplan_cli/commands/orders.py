from pathlib import Path
from typing import get_args

import click

from loopplan.erp.orders import DOCUMENTS, NoSuchImport, orders_csv
from loopplan.solving.plan import Action
from loopplan_cli.files import STANDARD_STREAM, file_argument, output_option, read_result, write_bytes


@click.command("orders")
@file_argument
@click.option("--action", type=click.Choice(get_args(Action)), help="Only the orders of this action.")
@click.option("--for", "system", type=click.Choice(list(DOCUMENTS)), help="Use this ERP's import columns.")
@output_option("Write the CSV to this file instead of printing it.", (".csv",))
def command(file: Path, action: str | None, system: str | None, output: Path | None) -> None:
    """Give a result's planned orders as CSV.

    FILE holds a result in JSON, as `loopplan solve --json` prints it, or is - for standard input.
    """
    result = read_result(file)
    try:
        text = orders_csv(result, action, system)
    except NoSuchImport as error:
        raise click.BadParameter(str(error), param_hint="--action") from None
    write_bytes(text.encode(errors="replace"), output or STANDARD_STREAM)
