"""The command line: click commands, progress, messages and exit codes. No codec logic."""

import importlib
import os
import sys

import click

from iflowcli.cli import signals, standard_streams
from iflowcli.cli.messages import complain
from iflowcli.cli.short_forms import with_command
from iflowcli.errors import describe
from iflowcli.files.windows import IS_WINDOWS
from iflowcli.native.library import VARIANTS, variant
from iflowcli.version import VERSION

_COMMANDS = ("compress", "decompress", "test", "info", "view", "models", "train", "eval")


class _Commands(click.Group):
    """Imports a command's module only when it is used, since start-up time counts."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if not args and not ctx.resilient_parsing and standard_streams.has_input():
            args = ["compress"]
        elif args and args[0] not in _COMMANDS and not ctx.resilient_parsing:
            args = with_command(args, _COMMANDS)
        return super().parse_args(ctx, args)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return importlib.import_module(f"iflowcli.cli.{cmd_name}").command if cmd_name in _COMMANDS else None


def _print_version(context: click.Context, parameter: click.Parameter, wanted: bool) -> None:
    if wanted and not context.resilient_parsing:
        click.echo(f"iflow {VERSION} (SIMD: {VARIANTS[variant()]})")
        context.exit()


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.option(
    "-V",
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_print_version,
    help="Show the version and the SIMD variant in use.",
)
def iflow() -> None:
    """Lossless image compression with normalising flows. The same file comes back, byte for byte.

    \b
    Examples:
      iflow compress img.png            writes img.ifl
      iflow decompress img.ifl          writes img.png
      iflow compress -r --rm photos/    a folder's PNGs; each goes once verified
      tar -I iflow -cf all.tar.ifl dir  an archive, with its images modelled

    \b
    With no command it compresses, as gzip does, unless one of these is given:
      -d, --decompress    -t, --test    -l, --list (info)

    \b
    Shell completion (or zsh_source, fish_source):
      eval "$(_IFLOW_COMPLETE=bash_source iflow)"
    """


def main() -> None:
    """The `iflow` program."""
    signals.install()
    standard_streams.repair()
    arguments = sys.argv[1:]
    if IS_WINDOWS:
        from iflowcli.cli.wildcards import expanded

        arguments = expanded(arguments)
    try:
        iflow(arguments, prog_name="iflow")  # click expands none that it is given
    except Exception as error:
        name = error.filename if isinstance(error, OSError) else None
        complain(f"{os.fsdecode(name)}: {describe(error)}" if name else describe(error))
        sys.exit(1)
