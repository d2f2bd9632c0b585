"""`iflow models` and `iflow models import`."""

import sys
from pathlib import Path

import click

from iflowcli.cli import options
from iflowcli.cli.messages import complain, escaped, print_json, say, size
from iflowcli.errors import ModelError
from iflowcli.files.output import write_atomically
from iflowcli.models import registry
from iflowcli.models.torch_support import torch_device
from iflowcli.models.weight_file import SUFFIX


@click.group("models", invoke_without_command=True)
@click.option("--json", "as_json", is_flag=True, help="Print a line of JSON for each model.")
@click.pass_context
def command(context: click.Context, as_json: bool) -> None:
    """List the shipped and the imported models."""
    if context.invoked_subcommand:
        return
    failed, shipped = False, [registry.shipped_path(name) for name in registry.SHIPPED]
    for path in [*shipped, *registry.installed_paths()]:
        try:
            model = registry.load(path)
        except ModelError as error:
            complain(str(error))
            failed = True
            continue
        name, identity, count = path.stem, model.id.hex(), path.stat().st_size
        if as_json:
            print_json(
                {
                    "name": name,
                    "id": identity,
                    "family": registry.family_of(model),
                    "bytes": count,
                    "shipped": path in shipped,
                    "path": str(path),
                }
            )
        else:
            place = "shipped" if path in shipped else path
            click.echo(escaped(f"{name:<12}{identity}  {registry.family_of(model):<10}{size(count):>9}  {place}"))
    sys.exit(int(failed))


@command.command("import")
@click.argument("checkpoint", type=options.PATH)
@click.option("-f", "--force", is_flag=True, help="Replace other weights of that name; files made with them need them.")
def import_command(checkpoint: Path, force: bool) -> None:
    """Convert a published Flow++ checkpoint, so that --model can name it.

    \b
    Example:
      iflow models import flowpp_imagenet32_model.npz
      iflow compress --model imagenet32 img.png
    """
    torch_device("cpu")
    from iflowcli.models.flowpp.checkpoint import convert_checkpoint

    try:
        name, data = convert_checkpoint(checkpoint)
    except ModelError as error:
        raise ModelError(f"{checkpoint}: {error}") from None
    path = registry.data_folder() / (name + SUFFIX)
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, [data], force, durable=True)
    say(f"installed {name} as {path}")
