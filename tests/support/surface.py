"""The public surface as a set of plain statements.

`python tests/support/surface.py` adds today's statements to tests/released/surface.txt. It never takes one away.
"""

import dataclasses
import inspect
import json
import os
import tempfile
import typing
from pathlib import Path

import click
from commands import iflow
from pngs import png_of_kind

import iflowcli
from iflowcli import flows
from iflowcli.cli import iflow as command_line

RELEASED = Path(__file__).resolve().parents[1] / "released" / "surface.txt"


def _parameters(name, function):
    """A new parameter adds a statement. A moved, renamed or newly required one takes one away."""
    required = []
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind == parameter.VAR_KEYWORD and typing.get_args(parameter.annotation):
            keys = typing.get_type_hints(typing.get_args(parameter.annotation)[0])
            yield from (f"{name} takes the keyword {key}" for key in keys)
            continue
        if parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY):
            yield f"{name} takes the keyword {parameter.name}"
        if parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.VAR_POSITIONAL):
            yield f"{name} takes {parameter.name} at position {position}"
        if parameter.default is not parameter.empty:
            yield f"{name} defaults {parameter.name} to {parameter.default!r}"
        elif parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            required.append(parameter.name)
    yield f"{name} requires ({', '.join(required)})"


def _class(name, kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith("iflowcli")]
    public = {*iflowcli.__all__, *flows.__all__, "Exception", "ValueError", "Module"}
    yield from (f"{name} derives from {base.__name__}" for base in kind.__mro__[1:] if base.__name__ in public)
    if dataclasses.is_dataclass(kind):
        yield from (f"{name} has the field {field.name}" for field in dataclasses.fields(kind))
    documented = {"__init__", "forward", "encode", "decode", "push", "pop", "sample", "log_prob", "to_bytes", "bits"}
    for member in documented & {key for base in ours for key in vars(base)}:
        if callable(getattr(kind, member)):
            yield from _parameters(f"{name}.{member}", getattr(kind, member))
        else:
            yield f"{name} has the attribute {member}"


def python_surface():
    for module in (iflowcli, flows):
        for key in module.__all__:
            name, value = f"{module.__name__}.{key}", getattr(module, key)
            yield f"{name} exists"
            if inspect.isclass(value):
                yield from _class(name, value)
            elif callable(value):
                yield from _parameters(name, value)
    yield f"iflowcli.flows.Affine.parameters is {flows.Affine.parameters}"


def command_surface(command=command_line, name="iflow"):
    yield f"{name} exists"
    for parameter in command.params:
        if isinstance(parameter, click.Argument):
            yield f"{name} takes {'any number of arguments' if parameter.nargs == -1 else 'an argument'}"
            continue
        for flag in parameter.opts + parameter.secondary_opts:
            yield f"{name} {flag} is {'a switch' if parameter.is_flag else 'given a value'}"
            yield f"{name} {flag} is {'required' if parameter.required else 'optional'}"
            yield from (f"{name} {flag} takes {choice}" for choice in getattr(parameter.type, "choices", ()))
    if isinstance(command, click.Group):
        context = click.Context(command)
        for word in command.list_commands(context):
            yield from command_surface(command.get_command(context, word), f"{name} {word}")


def _json_keys(*arguments):
    fields = json.loads(iflow(*arguments, "--json").stdout.splitlines()[0])
    return (f"iflow {arguments[0]} --json has {key} as {type(value).__name__}" for key, value in fields.items())


def _default_names(command, contents, names):
    for name in names:
        with tempfile.TemporaryDirectory() as scratch:
            Path(scratch, name).write_bytes(contents)
            iflow(command, name, cwd=scratch)
            yield f"iflow {command} {name} leaves {' '.join(sorted(os.listdir(scratch)))}"


def behaviour():
    """Runs the command in the working directory, which must be empty."""
    png = png_of_kind(2, 8)
    Path("a.png").write_bytes(png)
    yield from _json_keys("compress", "a.png")
    yield from _json_keys("decompress", "-f", "a.ifl")
    yield from _json_keys("test", "a.ifl")
    yield from _json_keys("info", "a.ifl")
    yield from _json_keys("models")
    yield from _json_keys("eval", "a.png")
    yield from _default_names("compress", png, ["a.png", "B.PNG", "c.d.png", "e.apng", "f"])
    yield from _default_names("decompress", Path("a.ifl").read_bytes(), ["a.ifl", "B.IFL", "e.apng.ifl", "f"])
    for line in ("compress -f a.png", "compress a.png", "compress absent.png", "test a.png", "compress --nonsense"):
        yield f"iflow {line} exits with {iflow(*line.split(), code=None).returncode}"
    version = iflow("--version", env={"IFLOW_SIMD": "scalar"}).stdout.decode()
    yield f"IFLOW_SIMD=scalar gives {version.split(maxsplit=2)[2].strip()}"
    Path("home/models").mkdir(parents=True)
    Path("home/models/mine.safetensors").write_bytes((RELEASED.parent / "../golden/ivpf.safetensors").read_bytes())
    listed = iflow("models", env={"IFLOW_HOME": "home"}).stdout.decode().splitlines()
    yield from (f"iflow models lists {line.split()[0]}, with mine under IFLOW_HOME" for line in listed)


def surface():
    return {*python_surface(), *command_surface(), *behaviour()}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as empty:
        os.chdir(empty)
        statements = surface() | set(RELEASED.read_text().splitlines() if RELEASED.exists() else ())
    RELEASED.write_text("".join(f"{statement}\n" for statement in sorted(statements)))
