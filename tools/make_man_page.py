"""Prints docs/iflow.1, from the click definitions. A test says when it is out of date."""

import inspect
from collections.abc import Iterator

import click

from iflowcli.cli import iflow
from iflowcli.version import VERSION

_CLOSING_SECTIONS = r""".SH EXIT STATUS
0 on success, 1 if any file failed, and 2 for a usage error.
.SH ENVIRONMENT
.TP
.B IFLOW_HOME
Imported models live in its models folder. The default is iflow in the user's data folder.
.TP
.B IFLOW_SIMD
Forces scalar, avx2, avxvnni, avx512, neon or neon\-dot. All write the same bytes.
.TP
.B TMPDIR
Where a large image from a pipe is held while it is compressed.
.SH FILES
.TP
.I .iflow\-*.tmp
An output that is not finished, beside its destination. Only SIGKILL or a power cut leaves one behind.
It is safe to delete, unless the input was a stream, whose finished images it then holds.
.SH SEE ALSO
docs/cli.md in iflow's source has the formats, the limits, and the steps that \-\-rm takes.
"""


def _escaped(text: str) -> str:
    return "\\&" + text.replace("\\", "\\e").replace("-", "\\-")


def _section(command: click.Command, context: click.Context) -> Iterator[str]:
    yield from (".B", _escaped(" ".join([context.command_path, *command.collect_usage_pieces(context)])))
    for paragraph in inspect.cleandoc(command.help or "").split("\n\n"):
        lines = [_escaped(line) for line in paragraph.removeprefix("\b\n").splitlines()]
        yield from [".PP", ".nf", *lines, ".fi"] if paragraph.startswith("\b") else [".PP", *lines]
    for parameter in command.params:
        if record := parameter.get_help_record(context):
            yield from (".TP", f"\\fB{_escaped(record[0])}\\fR", _escaped(record[1]))
    if isinstance(command, click.Group):
        for name in command.list_commands(context):
            inner = command.get_command(context, name)
            assert inner is not None
            yield f'.SH "{context.command_path.upper()} {name.upper()}"'
            yield from _section(inner, click.Context(inner, context, name))


def man_page() -> str:
    head = [f'.TH IFLOW 1 "" "iflow {VERSION}"', ".SH NAME", "iflow \\- lossless image compression", ".SH SYNOPSIS"]
    commands = _section(iflow, click.Context(iflow, info_name="iflow"))
    return "\n".join([*head, *commands, _CLOSING_SECTIONS])


if __name__ == "__main__":
    print(man_page(), end="")
