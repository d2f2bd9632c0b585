"""Options that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from iflowcli.codec.settings import BEST_LEVEL, DEFAULT_LEVEL, FAST_LEVEL, LEVELS
from iflowcli.limits import MAX_PIXELS
from iflowcli.models import registry

Command = Callable[..., Any]
Decorator = Callable[[Command], Command]
PATH = click.Path(path_type=Path, readable=False)


def _together(*decorators: Decorator) -> Decorator:
    def apply(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def _complete_model(context: click.Context, parameter: click.Parameter, start: str) -> list[str]:
    names = ["auto", *registry.SHIPPED, *(path.stem for path in registry.installed_paths())]
    return [name for name in names if name.startswith(start)]


def model(help_text: str, default: str = "auto") -> Decorator:
    """The --model option, with completion."""
    return click.option("--model", default=default, metavar="NAME|FILE", shell_complete=_complete_model, help=help_text)


model_to_decode = model("Your own model file, if the images were compressed with one.")
threads = click.option(
    "-T",
    "--threads",
    type=click.IntRange(0, 1024),
    default=0,
    metavar="N",
    help="Threads to use; 0, the default, is one for each core.",
)
device = click.option(
    "--device", default="auto", metavar="auto|cpu|cuda[:N]", help="Where torch runs; cuda implies --backend torch."
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print a line of JSON for each file.")
quiet = click.option("-q", "--quiet", is_flag=True, help="Print errors only.")

levels = _together(
    click.option(
        "--level",
        type=click.IntRange(FAST_LEVEL, BEST_LEVEL),
        metavar="N",
        help=f"Or -1 to -9. A higher level is smaller, and slower both ways. Default: {DEFAULT_LEVEL}.",
    ),
    click.option("-1", "--fast", is_flag=True, help="Level 1: several times quicker, and larger."),
    click.option("-9", "--best", is_flag=True, help="Level 9: smallest, and many times slower."),
    *(click.option(f"-{level}", f"level_{level}", count=True, hidden=True) for level in LEVELS[1:-1]),
)


def with_one_level(given: dict[str, Any]) -> dict[str, Any]:
    """The options, with -2 to -8 turned into --level. Each digit counts, so that zstd's -22 is not taken for -2."""
    rest = dict(given)
    asked = [level for level in LEVELS[1:-1] for _ in range(rest.pop(f"level_{level}"))]
    if len(asked) > 1 or (asked and rest["level"] not in (None, *asked)):
        raise click.UsageError(f"choose one level, from -{FAST_LEVEL} to -{BEST_LEVEL}")
    return {**rest, "level": asked[0]} if asked else rest


reading = _together(
    click.argument("files", nargs=-1, type=click.Path(readable=False, allow_dash=True)),
    click.option("-r", "--recursive", is_flag=True, help="Take the files in folders, at any depth."),
    click.option(
        "--files-from",
        type=click.Path(readable=False, allow_dash=True),
        metavar="FILE",
        help="Also take the files that FILE names, one a line; - is standard input.",
    ),
    click.option("--null", is_flag=True, help="Names in that list end with NUL, as from find -print0."),
)

writing = _together(
    click.option(
        "-o", "--output", type=click.Path(readable=False, allow_dash=True), metavar="FILE", help="Write to this file."
    ),
    click.option("--output-dir", type=PATH, metavar="DIR", help="Write here, mirroring each folder's tree."),
    click.option("-c", "--stdout", is_flag=True, help="Write to standard output."),
    click.option("-f", "--force", is_flag=True, help="Replace existing outputs; write to a terminal."),
    click.option("--skip-existing", is_flag=True, help="Pass over files whose output exists, to resume."),
    click.option(
        "--rm/--keep",
        " /-k",
        "remove",
        help="Remove each input once its output, new or already there, is verified and synced. Default: keep.",
    ),
    click.option("--verify", is_flag=True, help="Read each output back and check it before it gets its name."),
    click.option(
        "--exact/--no-exact",
        default=True,
        help="--no-exact keeps a PNG's or GIF's contents, but not its very bytes: a little smaller and quicker.",
    ),
    click.option("-N", "--name", "keep_name", is_flag=True, help="Store the original's name; or restore a stored one."),
)

running = _together(
    threads,
    click.option(
        "--backend", type=click.Choice(["native", "torch"]), help="Default: native. Both write the same bytes."
    ),
    device,
    click.option("--scheduler", metavar="ADDRESS", help="Run on a Dask cluster that shares this file system."),
    click.option(
        "--max-pixels",
        type=click.IntRange(1),
        default=MAX_PIXELS,
        metavar="N",
        help="Refuse larger images. Default: 2^30.",
    ),
    as_json,
    quiet,
    click.option("-v", "--verbose", is_flag=True, help="Print a line for each file, with the models used."),
)
