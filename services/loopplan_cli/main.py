"""The `loopplan` command."""

import importlib
import pkgutil
from typing import Any

import click

from loopplan import AuditFailed, InvalidRequest
from loopplan.wording import counted, unknown
from loopplan_cli import commands
from loopplan_cli.errors import BadInput, OurFault
from loopplan_cli.terminal import printable
from loopplan_platform.errors import SetupError, StoreUnavailable


class Commands(click.Group):
    """Each module in `commands` is a command. Only the one that runs is imported, so that `solve` starts quickly."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        # A name that Python keeps for itself is spelt with a trailing underscore.
        return [module.name.rstrip("_") for module in pkgutil.iter_modules(commands.__path__)]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        modules = {module.name.rstrip("_"): module.name for module in pkgutil.iter_modules(commands.__path__)}
        if cmd_name not in modules:
            if ctx.resilient_parsing or cmd_name.startswith("-"):
                return None
            raise click.UsageError(unknown("command", cmd_name, modules), ctx)
        command: click.Command = importlib.import_module(f"{commands.__name__}.{modules[cmd_name]}").command
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InvalidRequest as invalid:
            faults = "".join(f"\n  {printable(str(fault))}" for fault in invalid.faults)
            raise BadInput(f"The request has {counted(len(invalid.faults), 'fault')}.{faults}") from invalid
        except SetupError as error:
            raise BadInput(str(error)) from error
        except StoreUnavailable as error:
            raise click.ClickException(f"The database is unavailable: {error}") from error
        except AuditFailed as error:
            reason = printable(str(error))
            raise OurFault(
                f"The plan failed its audit and is withheld. This is a fault in loopplan. {reason}"
            ) from error


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(package_name="loopplan")
def main() -> None:
    """Production planning with returns, recycling and remanufacturing.

    \b
    Start with:
      loopplan example closed_loop_mrp --output request.json
      loopplan solve request.json
    """
