"""Endings with their exit codes. 0 is success, and 1 means that there is no plan or no service to ask."""

import click

NO_PLAN = 1


class BadInput(click.ClickException):
    exit_code = 2


class OurFault(click.ClickException):
    exit_code = 3
