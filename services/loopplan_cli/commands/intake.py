from pathlib import Path

import click

from loopplan_cli.service_options import data_dir_option, host_option, listen, port_option, settings_for_part
from loopplan_cli.web_server import serve


@click.command("intake")
@host_option
@port_option(8001)
@data_dir_option
def command(host: str, port: int, data_dir: Path | None) -> None:
    """Run the intake service: every call that changes something."""
    serve("loopplan_intake.app:create_app", settings_for_part("intake", data_dir), listen(host, port))
