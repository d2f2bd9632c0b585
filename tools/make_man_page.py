"""Prints docs/iflow.1, from the click definitions. A test says when it is out of date."""

import inspect
from collections.abc import Iterator

import click

from iflowcli.cli import iflow
from iflowcli.version import VERSION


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
    end = [".SH EXIT STATUS", "0 on success, 1 if any file failed, and 2 for a usage error.", ""]
    return "\n".join([*head, *_section(iflow, click.Context(iflow, info_name="iflow")), *end])


if __name__ == "__main__":
    print(man_page(), end="")
