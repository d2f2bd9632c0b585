"""`iflow decompress`."""

from typing import Any

import click

from iflowcli.archive.convert import WRITTEN
from iflowcli.cli import options
from iflowcli.cli.batch import Request, run_request
from iflowcli.files.job import Action


@click.command("decompress")
@options.reading
@options.writing
@click.option(
    "--format",
    "to_format",
    type=click.Choice([suffix[1:] for suffix in WRITTEN], case_sensitive=False),
    metavar="SUFFIX",
    help="Convert to png, ppm, pgm, pbm, pnm, pam, tif, bmp or npy, as the suffix of -o also does.",
)
@click.option("--page", type=int, metavar="N", help="Only this page or frame, counted from 0.")
@click.option("--crop", metavar="WxH+X+Y", help="Only this rectangle: its size, and its top left corner.")
@options.model_to_decode
@options.running
def command(**given: Any) -> None:
    """Restore the files that .ifl files were made from.

    With no file, or -, read standard input and write standard output.

    \b
    Examples:
      iflow decompress img.ifl
      iflow decompress img.ifl -o img.tif
      iflow decompress clip.ifl -o stack.tif     all its images as one stack
      iflow decompress clip.ifl -o f%03d.png     f001.png, f002.png, ...
      iflow decompress scan.tif.ifl --page 3     scan.p3.tif
      iflow decompress map.ifl --crop 640x480+0+100 -o corner.png
      iflow decompress -r --output-dir photos/ archive/
      iflow decompress -c img.ifl | display
    """
    run_request(Request(Action.DECOMPRESS, **given))
