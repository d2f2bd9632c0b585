"""`iflow test`."""

from typing import Any

import click

from iflowcli.cli import options
from iflowcli.cli.batch import Request, run_request
from iflowcli.files.job import Action


@click.command("test")
@options.reading
@options.model_to_decode
@options.running
def command(**given: Any) -> None:
    """Decode and check .ifl files without writing anything.

    \b
    Example:
      iflow test -r archive/
    """
    run_request(Request(Action.TEST, **given))
