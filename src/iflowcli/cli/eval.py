"""`iflow eval`."""

import os
import sys
from collections.abc import Iterator
from pathlib import Path

import click
import numpy as np
import numpy.typing as npt

from iflowcli.api import encode
from iflowcli.cli import options
from iflowcli.cli.messages import complain, escaped, print_json
from iflowcli.errors import InputError, describe
from iflowcli.files.output import exists_error, write_atomically
from iflowcli.files.planning import walk
from iflowcli.files.sources import read_source
from iflowcli.formats.base import Work
from iflowcli.formats.table import MEASUREMENTS, PNG, TAKEN, format_of_file
from iflowcli.models import registry
from iflowcli.models.torch_support import torch_session
from iflowcli.pool import usable_cores


@click.command("eval")
@click.argument("paths", nargs=-1, required=True, type=options.PATH)
@options.model("A photo or flow model, by name or file. Default: photo.", default="photo")
@click.option("--heatmap", type=options.PATH, metavar="OUT.png", help="Draw where one image's bits go.")
@click.option("-f", "--force", is_flag=True, help="Replace an existing heatmap.")
@click.option("--json", "as_json", is_flag=True, help="Print the figures as JSON.")
@options.threads
@click.option("--device", default="auto", metavar="auto|cpu|cuda[:N]", help="Where a flow model runs.")
def command(
    paths: tuple[Path, ...], model: str, heatmap: Path | None, force: bool, as_json: bool, threads: int, device: str
) -> None:
    """Measure a model by the paper's protocol.

    It takes 8-bit RGB PNGs, and codes and decodes every patch.

    \b
    Examples:
      iflow eval photos/ --model flowpp --json
      iflow eval img.png --heatmap bits.png
    """
    files, coder = list(_files(paths)), registry.by_name(model)
    if heatmap and len(files) != 1:
        raise click.UsageError("--heatmap takes one image")
    if heatmap and os.path.lexists(heatmap) and (not force or heatmap.resolve() == files[0].resolve()):
        raise InputError(f"{heatmap} is the input") if force else exists_error(heatmap)
    with torch_session(device, threads or usable_cores()) as place:
        from tqdm import tqdm

        from iflowcli.evaluation.heatmap import draw_heatmap
        from iflowcli.evaluation.images import evaluate_image
        from iflowcli.evaluation.tally import Tally

        total, images, samples, file_bits = Tally(), 0, 0, 0
        for path in tqdm(files, unit="image", leave=False, disable=not sys.stderr.isatty()):
            try:
                image = _read_rgb(path)
            except Exception as error:  # no one file may end the run
                complain(f"{path}: {describe(error)}")
                continue
            tally, bit_map = evaluate_image(coder, image, place)
            total.add(tally)
            images += 1
            samples += image.size
            file_bits += 8 * len(encode(image, threads, model, device=device))
            if heatmap:
                write_atomically(heatmap, [draw_heatmap(bit_map)], force)
    if not images:
        raise InputError("found no 8-bit RGB PNG to evaluate")
    figures = {"model": coder.name, "images": images, **total.figures(), "file_bpd": file_bits / samples}
    if as_json:
        print_json(figures)
    else:
        for key, value in figures.items():
            click.echo(escaped(f"{key:<26}{_shown(value)}"))
    sys.exit(int(images < len(files)))


def _shown(figure: object) -> str:
    if figure is None:
        return "-"
    return f"{figure:.4f}" if isinstance(figure, float) else str(figure)


def _files(paths: tuple[Path, ...]) -> Iterator[Path]:
    for path in paths:
        if path.is_dir():
            entries = walk(path, lambda name: name.lower().endswith(PNG.suffix))
            yield from (entry for entry in entries if isinstance(entry, Path))
        else:
            yield path


def _read_rgb(path: Path) -> npt.NDArray[np.uint8]:
    data = read_source(path)
    pictures = tuple(kind for kind in TAKEN if kind not in MEASUREMENTS)
    picture = format_of_file(data, pictures).handler.take_apart(data, Work()).picture
    if (picture.header.depth, picture.header.channels) != (8, 3):
        raise InputError("is not 8-bit RGB, which the protocol is defined on")
    return np.asarray(picture.frames[0][1], np.uint8)
