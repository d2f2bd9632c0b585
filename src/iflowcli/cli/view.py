"""`iflow view`."""

import io
import shutil
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import click
import numpy as np
from PIL import Image

from iflowcli.archive.convert import png_for_showing
from iflowcli.archive.streams import split_records
from iflowcli.archive.unpack import open_record
from iflowcli.cli import desktop, options
from iflowcli.cli.messages import complain, escaped, input_name, say
from iflowcli.codec.settings import Settings
from iflowcli.errors import FileError, IflowError, describe
from iflowcli.files.output import write_atomically
from iflowcli.files.sources import open_source
from iflowcli.models.registry import data_folder

_KEPT_SECONDS = 3600  # a viewer may read its file long after we have gone


@click.command("view")
@click.argument("files", nargs=-1, type=click.Path(readable=False, allow_dash=True))
@click.option("--terminal", is_flag=True, help="Draw in the terminal, as is done where there is no desktop.")
@click.option(
    "--thumbnail",
    type=(click.IntRange(1), options.PATH),
    metavar="SIDE PNG",
    help="Write a small PNG instead, as a file manager asks.",
)
@click.option("--install", is_flag=True, help="Teach this user's freedesktop file manager to preview .ifl files.")
@options.model("The model file, if the images were compressed with one of your own.")
def command(
    files: tuple[str, ...], terminal: bool, thumbnail: tuple[int, Path] | None, install: bool, model: str
) -> None:
    """Show .ifl files in the system's viewer, or in the terminal.

    \b
    Examples:
      iflow view img.ifl
      iflow view --install
    """
    if bool(files) == install or (thumbnail and len(files) != 1):
        raise click.UsageError("name files to view, one file for --thumbnail, or none for --install")
    for path in desktop.install() if install else ():
        say(f"wrote {path}")
    failed = False
    for source in (None if name == "-" else Path(name) for name in files):
        try:
            with open_source(source) as (data, _):
                png = png_for_showing(open_record(next(split_records(data))), Settings(model=model))
            if thumbnail:
                _write_thumbnail(png, *thumbnail)
            elif terminal or not desktop.has_viewer():
                click.echo(f"{escaped(input_name(source))}\n" * (len(files) > 1) + _drawn(png), color=True)
            else:
                desktop.show(_left_for_viewer(png, source.stem if source else "image"))
        except BrokenPipeError:
            raise
        except (IflowError, OSError, MemoryError) as error:
            complain(f"{input_name(source)}: {describe(error)}")
            failed = True
    sys.exit(int(failed))


def _shrunk(png: bytes, width: int, height: int) -> Image.Image:
    """RGBA. Deep grey is stretched, since a sensor's 12 bits would look black."""
    Image.MAX_IMAGE_PIXELS = None  # iflow's own limit has been applied
    image: Image.Image = Image.open(io.BytesIO(png))
    if image.mode.startswith("I"):
        samples = np.asarray(image).astype(np.uint32)
        image = Image.fromarray((samples * 255 // max(int(samples.max()), 1)).astype(np.uint8))
    image = image.convert("RGBA")
    image.thumbnail((width, height))
    return image


def _write_thumbnail(png: bytes, side: int, target: Path) -> None:
    # A file manager makes the target first, empty.
    if target.is_file() and target.stat().st_size:
        raise FileError(f"{target} already exists")
    _shrunk(png, side, side).save(file := io.BytesIO(), "PNG")
    write_atomically(target, [file.getvalue()], True)


def _drawn(png: bytes) -> str:
    """Two pixels for each character, in 24-bit colour."""
    columns, lines = shutil.get_terminal_size()
    image = _shrunk(png, columns, 2 * max(lines - 2, 1))
    backed = Image.new("RGB", (image.width, image.height + image.height % 2), "grey")
    backed.paste(image, mask=image)
    pixels, cell = np.asarray(backed), "\x1b[38;2;{};{};{}m\x1b[48;2;{};{};{}m\u2580"
    rows = np.concatenate([pixels[::2], pixels[1::2]], axis=2).tolist()
    return "\n".join("".join(cell.format(*pair) for pair in row) + "\x1b[0m" for row in rows)


def _left_for_viewer(png: bytes, stem: str) -> Path:
    """In a folder that only this user can read. Those of earlier runs are cleared away."""
    views = data_folder().parent / "views"
    views.mkdir(parents=True, exist_ok=True)
    for old in views.glob("view-*"):
        with suppress(OSError):
            if old.stat().st_mtime < time.time() - _KEPT_SECONDS:
                shutil.rmtree(old)
    path = Path(tempfile.mkdtemp(prefix="view-", dir=views), f"{stem}.png")
    path.write_bytes(png)
    return path.absolute()
