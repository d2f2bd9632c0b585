"""`iflow view`."""

import io
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import click
import numpy as np
from PIL import Image

from iflowcli.archive.opening import Opened, holds_no_image, open_files
from iflowcli.archive.previews import check_thumbnail_cost, file_for_viewer, first_page, small_preview
from iflowcli.cli import desktop, options
from iflowcli.cli.messages import complain, escaped, input_name, say
from iflowcli.codec.settings import Settings
from iflowcli.errors import FileError, InputError, describe
from iflowcli.files.output import write_atomically
from iflowcli.files.sources import open_source
from iflowcli.limits import MAX_PIXELS, MAX_THUMBNAIL_PIXELS
from iflowcli.models.registry import data_folder

_KEPT_SECONDS = 3600  # a viewer may read its file long after we have gone
_OVERSAMPLING = 4  # a preview is smoothed down from at least this many times its size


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
@options.model_to_decode
@click.option(
    "--max-pixels",
    type=click.IntRange(1),
    metavar="N",
    help="Refuse larger images. Default: 2^30, or 2^26 for a thumbnail.",
)
def command(
    files: tuple[str, ...],
    terminal: bool,
    thumbnail: tuple[int, Path] | None,
    install: bool,
    model: str,
    max_pixels: int | None,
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
    settings = Settings(model=model, max_pixels=max_pixels or (MAX_THUMBNAIL_PIXELS if thumbnail else MAX_PIXELS))
    failed = False
    for source in (None if name == "-" else Path(name) for name in files):
        try:
            with _first_image(source, settings) as opened:
                if thumbnail:
                    _write_thumbnail(opened, settings, *thumbnail)
                elif terminal or not desktop.has_viewer():
                    title = f"{escaped(input_name(source))}\n" if len(files) > 1 else ""
                    click.echo(title + _drawn(opened, settings), color=True)
                else:
                    desktop.show(
                        _left_for_viewer(*file_for_viewer(opened, settings), source.stem if source else "image")
                    )
        except BrokenPipeError:
            raise
        except Exception as error:  # no one file may end the run
            complain(f"{input_name(source)}: {describe(error)}")
            failed = True
    sys.exit(int(failed))


@contextmanager
def _first_image(source: Path | None, settings: Settings) -> Iterator[Opened]:
    with open_source(source) as (data, _):
        images = (opened for opened, _ in open_files(data, settings) if not holds_no_image(opened))
        if (first := next(images, None)) is None:
            raise InputError("holds no image")
        yield first


def _shrunk(opened: Opened, settings: Settings, width: int, height: int) -> Image.Image:
    """The first page as RGBA, within that size."""
    page = first_page(opened, settings)
    page_height, page_width, channels = page.shown_shape
    scale = min(width / page_width, height / page_height, 1)
    width, height = max(round(page_width * scale), 1), max(round(page_height * scale), 1)
    samples = small_preview(page, _OVERSAMPLING * width, _OVERSAMPLING * height)
    image = Image.fromarray(samples if channels > 1 else samples[..., 0])
    return image.convert("RGBA").resize((width, height))


def _write_thumbnail(opened: Opened, settings: Settings, side: int, target: Path) -> None:
    # A file manager makes the target first, empty.
    if target.is_file() and target.stat().st_size:
        raise FileError(f"{target} already exists")
    check_thumbnail_cost(opened, settings)
    _shrunk(opened, settings, side, side).save(file := io.BytesIO(), "PNG")
    write_atomically(target, [file.getvalue()], True)


def _drawn(opened: Opened, settings: Settings) -> str:
    """Two pixels for each character, in 24-bit colour."""
    columns, lines = shutil.get_terminal_size()
    image = _shrunk(opened, settings, columns, 2 * max(lines - 2, 1))
    backed = Image.new("RGB", (image.width, image.height + image.height % 2), "grey")
    backed.paste(image, mask=image)
    pixels, cell = np.asarray(backed), "\x1b[38;2;{};{};{}m\x1b[48;2;{};{};{}m\u2580"
    rows = np.concatenate([pixels[::2], pixels[1::2]], axis=2).tolist()
    return "\n".join("".join(cell.format(*pair) for pair in row) + "\x1b[0m" for row in rows)


def _left_for_viewer(image: bytes, suffix: str, stem: str) -> Path:
    """In a folder that only this user can read. Those of earlier runs are cleared away."""
    views = data_folder().parent / "views"
    views.mkdir(parents=True, exist_ok=True)
    for old in views.glob("view-*"):
        with suppress(OSError):
            if old.stat().st_mtime < time.time() - _KEPT_SECONDS:
                shutil.rmtree(old)
    path = Path(tempfile.mkdtemp(prefix="view-", dir=views), stem if stem.endswith(suffix) else stem + suffix)
    path.write_bytes(image)
    return path.absolute()
