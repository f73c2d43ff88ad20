from pathlib import Path
from typing import Any, get_args

import click

from loopplan.erp.orders import DOCUMENTS, NoSuchImport, orders_table
from loopplan.files.formats.delimited import csv_text
from loopplan.schema.documents import parse_json
from loopplan.solving.plan import Action
from loopplan_cli.errors import BadInput
from loopplan_cli.files import STANDARD_STREAM, file_argument, naming, output_option, write_bytes

_NEEDED = {"action", "item", "quantity", "release_period", "due_period"}


@click.command("orders")
@file_argument
@click.option("--action", type=click.Choice(get_args(Action)), help="Only the orders of this action.")
@click.option("--for", "system", type=click.Choice(list(DOCUMENTS)), help="Use this ERP's import columns.")
@output_option("Write the CSV to this file instead of printing it.", (".csv",))
def command(file: Path, action: str | None, system: str | None, output: Path | None) -> None:
    """Give a result's planned orders as CSV.

    FILE holds a result in JSON, as `loopplan solve --json` prints it, or is - for standard input.
    """
    with naming(file, "read"), click.open_file(file, "rb") as stream:
        raw = stream.read()
    result: Any = None if raw.startswith(b"PK") else parse_json(raw)
    orders = result.get("orders") if isinstance(result, dict) else None
    if not (isinstance(orders, list) and all(isinstance(each, dict) and each.keys() >= _NEEDED for each in orders)):
        raise BadInput(f"{file} is not a result in JSON. Make one with: loopplan solve FILE --output result.json")
    try:
        table = orders_table(result, action, system)
    except NoSuchImport as error:
        raise click.BadParameter(str(error), param_hint="--action") from None
    write_bytes(csv_text(*table).encode(errors="replace"), output or STANDARD_STREAM)
