"""`iflow compress`."""

from typing import Any

import click

from iflowcli.cli import options
from iflowcli.cli.batch import Request, run_request
from iflowcli.files.job import Action


@click.command("compress")
@options.reading
@options.writing
@options.levels
@click.option(
    "--include",
    multiple=True,
    metavar="FORMATS",
    help="With -r, take these as well as PNGs: all, or a list from jpeg,gif,tiff,bmp,pnm,npy,fits,nifti,dicom.",
)
@click.option("-a", "--all-formats", is_flag=True, help="With -r, take TIFF, BMP and PNM files as well as PNGs.")
@click.option("--dry-run", is_flag=True, help="Estimate the saving and the time from a sample, and write nothing.")
@options.model("auto (the default), a name from `iflow models`, or a model file.")
@options.running
def command(**given: Any) -> None:
    """Compress images and measurements to .ifl.

    It takes PNG, JPEG, GIF, TIFF, BMP, PNM, .npy, FITS, NIfTI and DICOM files. In folders it takes only PNGs, unless
    --include names more. img.png gives img.ifl, and scan.tif gives scan.tif.ifl.

    With no file, or -, read standard input and write standard output. That may be a stream of images, or a tar
    archive. If a stream to -o ends early, the images that were finished are kept.

    \b
    Examples:
      iflow compress img.png
      iflow compress -3 img.png
      iflow compress -r --rm photos/
      iflow compress -r --include jpeg,gif photos/
      iflow compress -r --skip-existing --output-dir archive/ photos/
      find . -name '*.png' -print0 | iflow compress --files-from -
      iflow compress < img.png > img.ifl
      ffmpeg -i clip.mov -f image2pipe -c:v ppm - | iflow compress -o clip.ifl
    """
    run_request(Request(Action.COMPRESS, **options.with_one_level(given)))
