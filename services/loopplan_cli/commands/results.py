from pathlib import Path

import click

from loopplan_cli.service_options import data_dir_option, host_option, listen, port_option, settings_for_part
from loopplan_cli.web_server import serve


@click.command("results")
@host_option
@port_option(8002)
@data_dir_option
def command(host: str, port: int, data_dir: Path | None) -> None:
    """Run the results service: reads, metrics and the dashboard."""
    serve("loopplan_results.app:create_app", settings_for_part("results", data_dir), listen(host, port))
