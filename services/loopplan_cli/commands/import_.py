from pathlib import Path
from typing import Any

import click

from loopplan.erp.exports import File
from loopplan.erp.importing import SYSTEMS, Options, import_exports
from loopplan.files.spellings import ORDERS
from loopplan.wording import counted
from loopplan_cli.files import REQUEST_FORMATS, STANDARD_STREAM, naming, output_option, write_request
from loopplan_cli.terminal import warn
from loopplan_cli.terms import terms_options
from loopplan_platform.settings import read_limits

_EXPORT = click.Path(exists=True, dir_okay=False, path_type=Path)


@click.command("import")
@click.argument("system", type=click.Choice(list(SYSTEMS), case_sensitive=False))
@click.option("--bom", type=_EXPORT, required=True, help="The bills of materials, as CSV or a workbook.")
@click.option("--stock", type=_EXPORT, required=True, help="The stock on hand.")
@click.option("--orders", type=_EXPORT, required=True, help="The sales orders, or for Odoo the open stock moves.")
@terms_options(start_is_required=True)
@click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark, if the files leave it in doubt.")
@click.option(
    "--date-order", type=click.Choice(ORDERS), help="Day, month or year first, if the files leave it in doubt."
)
@click.option("--encoding", help="The code page of files that are not Unicode.")
@output_option("Write the request to this .json, .xlsx or .zip file instead of printing it.", REQUEST_FORMATS)
def command(system: str, bom: Path, stock: Path, orders: Path, output: Path | None, **options: Any) -> None:
    """Turn an ERP's exports into a closed_loop_mrp request.

    Warnings on stderr say all that was assumed or left out.
    """
    exports = _export(bom), _export(stock), _export(orders)
    request, warnings = import_exports(system, *exports, Options(**options), read_limits())
    write_request(request, output or STANDARD_STREAM)
    warn(warnings)
    data = request["data"]
    sizes = counted(len(data["products"]), "product"), counted(len(data["demand"]), "open order line")
    click.echo(f"Imported {' and '.join(sizes)}, over {counted(data['periods'], options['period'])}.", err=True)


def _export(path: Path) -> File:
    with naming(path, "read"):
        return File(str(path), path.read_bytes())
