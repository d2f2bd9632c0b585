"""`iflow a.png` and `iflow -d a.ifl`, as gzip's users expect: rewritten as the command that they stand for."""

import importlib
import os
import re
from collections.abc import Collection
from itertools import chain
from typing import NamedTuple

import click

_MODES = {
    **dict.fromkeys(("-z", "--compress"), "compress"),
    **dict.fromkeys(("-d", "--decompress", "--uncompress"), "decompress"),
    **dict.fromkeys(("-t", "--test"), "test"),
    **dict.fromkeys(("-l", "--list"), "info"),
}
_OWN_OPTIONS = ("-h", "--help", "-V", "--version")
_LEVEL = re.compile(r"-[1-9]|--fast|--best|--level(=.*)?")


def _options_with_values() -> set[str]:
    commands = (importlib.import_module(f"iflowcli.cli.{name}").command for name in ("compress", "decompress"))
    options = (option for command in commands for option in command.params if isinstance(option, click.Option))
    return {name for option in options if not (option.is_flag or option.count) for name in option.opts}


class _Sorted(NamedTuple):
    modes: set[str]  # the commands that were asked for
    options: list[list[str]]  # each with any value
    words: list[str]
    after_dashes: list[str]


def _sorted(arguments: list[str]) -> _Sorted:
    takes_value, pending = _options_with_values(), arguments[::-1]
    modes, options, words = set[str](), list[list[str]](), list[str]()
    while pending and (argument := pending.pop()) != "--":
        if argument in _MODES:
            modes.add(_MODES[argument])
        elif argument in takes_value:
            if not pending:
                raise click.UsageError(f"Option '{argument}' requires an argument.")
            options.append([argument, pending.pop()])
        elif re.match(r"-[^-].", argument) and argument[:2] not in takes_value:
            pending += ["-" + argument[2:], argument[:2]]  # a cluster, such as -dc
        elif argument.startswith("-") and argument != "-":
            options.append([argument])
        else:
            words.append(argument)
    return _Sorted(modes, options, words, pending[::-1])


def _command_of(modes: set[str]) -> str:
    """As with gzip, -dt tests."""
    asked = modes - {"decompress"} if "test" in modes else modes
    if len(asked) > 1:
        raise click.UsageError("choose one of -z, -d, -t and -l")
    return next(iter(asked), "compress")


def with_command(arguments: list[str], commands: Collection[str]) -> list[str]:
    """Unchanged where the first word is a command's name, or more like a mistyped one than a file's."""
    if arguments[0] in _OWN_OPTIONS:
        return arguments
    modes, options, words, after_dashes = _sorted(arguments)
    is_mistyped = words == arguments[: len(words)] and words and words[0].isalpha() and not os.path.lexists(words[0])
    if (words and words[0] in commands) or (not modes and is_mistyped):
        return arguments
    command = _command_of(modes)
    if command != "compress":  # `tar -I "iflow -9"` extracts by adding -d to that
        options = [option for option in options if not _LEVEL.fullmatch(option[0])]
    return [command, *chain.from_iterable(options), "--", *words, *after_dashes]
