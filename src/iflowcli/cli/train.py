"""`iflow train`."""

import os
import sys
from pathlib import Path

import click
from click.core import ParameterSource

from iflowcli.cli import options
from iflowcli.cli.messages import say
from iflowcli.errors import FileError, InputError
from iflowcli.files.output import exists_error, write_atomically
from iflowcli.models import registry
from iflowcli.models.torch_support import torch_device
from iflowcli.pool import usable_cores

# The steps that the shipped weights were trained for.
_STEPS = {
    "photo": 50000,
    "best": 70000,
    "graphics": 16000,
    "flowpp": 125400,
    "flowpp32": 16000,
    "flowpp64": 16000,
    "ivpf": 2000,
    "blocks": 160000,
    "sensor": 41000,
}


@click.command("train")
@click.argument("folder", type=options.PATH)
@click.option("-o", "--output", type=options.PATH, required=True, metavar="FILE", help="The model file to write.")
@click.option("--arch", type=click.Choice(list(_STEPS)), default="photo", help="Default: photo.")
@click.option("--from", "start", metavar="NAME|FILE", help="Go on from this model's weights, with its architecture.")
@click.option("--steps", type=click.IntRange(1), metavar="N", help="Default: as many as the shipped weights had.")
@click.option("--seed", type=click.IntRange(0, (1 << 32) - 1), default=0, metavar="N", help="Default: 0.")
@click.option("-f", "--force", is_flag=True, help="Replace the model file; images compressed with it need it.")
@options.threads
@click.option("--device", default="auto", metavar="auto|cpu|cuda[:N]", help="Where to train.")
@options.quiet
def command(
    folder: Path,
    output: Path,
    arch: str,
    start: str | None,
    steps: int | None,
    seed: int,
    force: bool,
    threads: int,
    device: str,
    quiet: bool,
) -> None:
    """Train a model on a folder of images.

    Progress is saved every minute to FILE.checkpoint; the same command resumes from it.

    \b
    Examples:
      iflow train scans/ --from photo --steps 5000 -o tuned.safetensors
      iflow train scans/ -o scans.safetensors
      iflow compress --model scans.safetensors scan.png
    """
    if not folder.is_dir():
        raise InputError(f"{folder}: is not a folder")
    if os.path.lexists(output) and not force:
        raise exists_error(output)
    if output.is_dir() or not os.access(output.parent, os.W_OK):
        raise FileError(f"{output}: cannot be written")
    place = torch_device(device)
    import torch

    from iflowcli.training.architectures import make_task, take_up
    from iflowcli.training.loop import Run, train

    torch.set_num_threads(threads or usable_cores())
    weights = None
    if start is not None:
        asked, (arch, weights) = arch, take_up(registry.by_name(start))
        if asked != arch and click.get_current_context().get_parameter_source("arch") != ParameterSource.DEFAULT:
            raise click.UsageError(f"{start} has the architecture {arch}, not {asked}")
    name = "".join(c for c in output.stem if c.isprintable())[:60] or arch
    task = make_task(arch, name, folder, seed, place)
    if weights:
        task.model.load_state_dict(weights)
    checkpoint = output.with_name(output.name + ".checkpoint")
    seconds = train(task, Run(arch, steps or _STEPS[arch], seed, checkpoint, not quiet and sys.stderr.isatty()))
    write_atomically(output, [task.export()], force, durable=True)
    checkpoint.unlink(missing_ok=True)
    if not quiet:
        held_out = task.validate()
        say(
            f"wrote {output} after {seconds / 60:.1f} CPU minutes"
            + (f"; {held_out:.4f} bpd on held-out images" if held_out else "")
        )
