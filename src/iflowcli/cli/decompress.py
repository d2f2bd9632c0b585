"""`iflow decompress`."""

from typing import Any

import click

from iflowcli.cli import options
from iflowcli.cli.batch import Request, run_request
from iflowcli.files.job import Action


@click.command("decompress")
@options.reading
@options.writing
@options.model("The model file, if the images were compressed with one of your own.")
@options.running
def command(**given: Any) -> None:
    """Restore .ifl files to PNG.

    With no file, or -, read standard input and write standard output.

    \b
    Examples:
      iflow decompress img.ifl
      iflow decompress -r --output-dir photos/ archive/
      iflow decompress -c img.ifl | display
    """
    run_request(Request(Action.DECOMPRESS, **given))
