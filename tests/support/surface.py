"""The public surface as a set of plain statements.

`python tests/support/surface.py` adds today's statements to tests/released/surface.txt. It never takes one away.
"""

import contextlib
import dataclasses
import inspect
import io
import json
import os
import subprocess
import tempfile
import typing
from importlib.metadata import entry_points
from pathlib import Path

import click
import numpy as np
from click.testing import CliRunner
from commands import IFLOW, iflow, names
from images import astronaut
from PIL import Image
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
            yield f"{name} {flag} is {'a switch' if parameter.is_flag or parameter.count else 'given a value'}"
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


def _saved(kind, **options):
    Image.fromarray(astronaut()[100:116, 200:216]).save(file := io.BytesIO(), kind, **options)
    return file.getvalue()


def _mixed_folder(folder):
    """A file for each suffix that a script may meet, in a folder of its own so that no two outputs clash."""
    suffixes = {
        "PNG": "png PNG apng",
        "PPM": "pnm ppm pgm pbm pam PPM",
        "BMP": "bmp dib",
        "TIFF": "tif tiff btf TIF",
        "JPEG": "jpg jpeg jpe jfif JPG",
        "GIF": "gif GIF",
        "WEBP": "webp",
        "TGA": "tga",
        "ICO": "ico",
    }
    files = {f"x.{suffix}": _saved(kind) for kind, listed in suffixes.items() for suffix in listed.split()}
    files |= {"x.tar": bytes(10240), "x.npy": b"\x93NUMPY", "bare": _saved("PNG"), ".hidden.png": _saved("PNG")}
    files |= {"bmp.png": _saved("BMP"), "png.tif": _saved("PNG")}
    places = {name: Path(folder, str(number), name) for number, name in enumerate(files)}
    for name, path in places.items():
        path.parent.mkdir(parents=True)
        path.write_bytes(files[name])
    return places


def _made_of(path):
    return [name for name in names(path.parent) if name != path.name]


def kinds_taken():
    """What a folder's walk takes and passes over, and what the outputs are called there and back."""
    ways = {
        "iflow compress -r": lambda folder: iflow("compress", "-r", "-T1", folder),
        "iflow compress -r -a": lambda folder: iflow("compress", "-r", "-a", "-T1", folder),
        "iflowcli.compress_files": lambda folder: iflowcli.compress_files([folder]),
        "iflowcli.compress_files with all_formats": lambda folder: iflowcli.compress_files([folder], all_formats=True),
    }
    for number, (way, run) in enumerate(ways.items()):
        places = _mixed_folder(folder := f"mixed{number}")
        run(folder)
        for name, path in places.items():
            yield f"{way} takes {name} to {made[0]}" if (made := _made_of(path)) else f"{way} passes over {name}"
    for line in iflow("decompress", "-r", "-T1", "--json", "--output-dir", "back", folder).stdout.splitlines():
        source, target = (Path(json.loads(line)[key]).name for key in ("input", "output"))
        yield f"iflow decompress -r takes {source} to {target}"
    yield f"iflow decompress -r takes only {sum(bool(_made_of(path)) for path in places.values())} .ifl files"


def kinds_included():
    """Each statement lists all that is taken, so that no word can come to take more. An empty file fails at once."""
    suffixes = (
        "png apng pnm ppm pgm pbm pam pfm bmp dib tif tiff btf svs jpg jpeg jpe jfif mpo mjpeg gif npy npz "
        "fits fit fts fz nii nii.gz hdr img dcm dicom ima webp jxl jp2 avif heic qoi exr psd ico tga tar gz"
    )
    for suffix in suffixes.split():
        Path("empty", suffix).mkdir(parents=True)
        Path("empty", suffix, f"x.{suffix}").touch()
    for word in ("png", "pnm", "bmp", "tiff", "jpeg", "gif", "npy", "fits", "nifti", "dicom", "all", "jpg,tif"):
        taken = sorted(result.input.parent.name for result in iflowcli.compress_files("empty", include=word))
        yield f"including {word} takes {' '.join(taken)}"


def pages_and_rectangles():
    """How pages are counted and rectangles given."""
    stack = np.arange(24, dtype=np.int32).reshape(2, 2, 6)
    data = iflowcli.encode(stack)
    for given in ({"page": 1}, {"page": "all"}, {"crop": "3x1+2+1"}, {"page": 0, "crop": (2, 1, 3, 1)}):
        yield f"iflowcli.decode of {stack.shape} with {given} gives {iflowcli.decode(data, **given).tolist()}"


def _outcome(arguments):
    """The exit code and the output. Only a file on standard output needs a process of its own, which is slow."""
    if "-dc" in arguments:
        done = iflow(*arguments, code=None)
        return done.returncode, done.stdout
    result = CliRunner().invoke(command_line, arguments, catch_exceptions=False)
    return result.exit_code, result.stdout


def short_forms_and_exit_codes():
    """In order, since each line finds what those before it left."""
    os.mkdir("short")
    Path("short/a.png").write_bytes(_saved("PNG"))
    Path("short/s.tif").write_bytes(_saved("TIFF"))
    Path("short/p.jpg").write_bytes(_saved("JPEG"))
    Path("short/notes.txt").write_text("no image")
    lines = (
        "a.png",
        "-zf1 a.png",
        "--compress -N s.tif -o named.ifl",
        "-t a.ifl",
        "--test notes.txt",
        "-l a.ifl",
        "--list absent.ifl",
        "-dc a.ifl",
        "--decompress a.ifl",
        "--uncompress --skip-existing a.ifl",
        "-d named.ifl",
        "-d --format ppm a.ifl",
        "-d a.ifl -o a.webp",
        "-dN --output-dir out named.ifl",
        "-dl a.ifl",
        "compres a.png",
        "compress notes.txt s.tif",
        "compress out",
        "compress a.png s.tif -o both.ifl",
        "-3 p.jpg",
        "-3 -4 -f p.jpg",
        "--rm p.jpg",
        "-3 -d p.jpg.ifl",
        "-d p.jpg.ifl --page 0",
        "-d p.jpg.ifl --page 1",
        "-d p.jpg.ifl --crop 4x3+2+1",
        "-d p.jpg.ifl -o f%03d.png",
    )
    for line in lines:
        before = names(Path("short"))
        with contextlib.chdir("short"):
            code, printed = _outcome(line.split())
        made = " ".join(name for name in names(Path("short")) if name not in before) or "no file"
        prints = "prints" if printed else "prints nothing"
        yield f"iflow {line} exits with {code}, {prints} and makes {made}"
    yield f"iflow compress exits with {iflow('compress', data=b'no image', code=None).returncode} on piped text"
    bare = subprocess.run(IFLOW, stdin=subprocess.DEVNULL, capture_output=True)
    yield f"iflow with no arguments and no input exits with {bare.returncode}"
    yield f"iflow with no arguments writes {iflow(data=_saved('PNG')).stdout[:4]} of a piped image"
    estimate = json.loads(iflow("compress", "-f", "--dry-run", "--json", "short/a.png").stdout)
    yield from (f"iflow compress --dry-run --json has {key} as {type(got).__name__}" for key, got in estimate.items())


def pillow_surface():
    import iflowcli.pillow

    yield f"Pillow knows .ifl as {Image.registered_extensions()['.ifl']}"
    pixels = astronaut()[100:116, 200:216]
    colour, deep = Image.fromarray(pixels), Image.fromarray(pixels[..., 0].astype(np.uint16) * 200)
    for image in (*(colour.convert(mode) for mode in ("1", "L", "LA", "P", "RGB", "RGBA")), deep):
        image.save(file := io.BytesIO(), "IFL")
        back = Image.open(file)
        yield f"Pillow saves {image.mode} and opens it as {back.format} {back.mode}, {np.array_equal(back, image)}"
    for key, value in {
        "best": True,
        "fast": True,
        "level": 3,
        "model": "photo",
        "threads": 1,
        "dpi": (254, 254),
    }.items():
        file = io.BytesIO(_saved("IFL", **{key: value}))
        yield f"Pillow saves with {key}={value!r}, giving the dpi {Image.open(file).info.get('dpi')}"
    frames = _saved("IFL", save_all=True, append_images=[colour.rotate(90)], duration=40)
    back = Image.open(io.BytesIO(frames))
    yield f"Pillow's save_all gives {back.n_frames} frames of {back.info['duration']} ms"
    try:
        Image.open(io.BytesIO(iflowcli.encode(pixels)[:-9])).load()
    except OSError:
        yield "Pillow raises OSError for a damaged file"


def codec_surface():
    """A store's metadata names the codec and its configuration, and its chunks must keep their meaning."""
    import numcodecs
    import zarr

    from iflowcli.numcodecs import Iflow
    from iflowcli.zarr import IflowCodec

    for group in ("numcodecs.codecs", "zarr.codecs"):
        yield from (f"{group} has iflow as {point.value}" for point in entry_points(group=group, name="iflow"))
    yield from _parameters("iflowcli.numcodecs.Iflow", Iflow)
    yield from _parameters("iflowcli.zarr.IflowCodec", IflowCodec)
    for given in ({}, {"best": True}, {"fast": True}, {"best": False, "fast": False}, {"level": 3}):
        stored = numcodecs.get_codec({"id": "iflow", **given}).get_config()
        yield from (f"numcodecs given {given} stores {key} as {value!r}" for key, value in stored.items())
        stored = IflowCodec.from_dict({"name": "iflow", "configuration": given}).to_dict()
        fields = {"name": stored["name"], **stored["configuration"]}
        yield from (f"Zarr given {given} stores {key} as {value!r}" for key, value in fields.items())
    ways = {2: ("0.0", {"compressors": {"id": "iflow"}}), 3: ("c/0/0", {"serializer": {"name": "iflow"}})}
    for version, (chunk, codec) in ways.items():
        for dtype in ("|b1", "|u1", "|i1", "<u2", "<i2", ">u2", ">i2", "<i4", "<f4"):
            values, store = np.array([[-2, -1, 0], [1, 2, 100]]).astype(dtype), Path(tempfile.mkdtemp(dir="."))
            zarr.create_array(store, data=values, zarr_format=version, **{"compressors": None, **codec})
            yield f"Zarr {version} gives {dtype} back, {np.array_equal(zarr.open_array(store)[:], values)}"
            if not dtype.startswith(">"):  # how those are laid out is the encoder's choice
                yield f"Zarr {version} keeps {dtype} as {iflowcli.decode((store / chunk).read_bytes()).tolist()}"


def surface():
    return {
        *python_surface(),
        *command_surface(),
        *behaviour(),
        *kinds_taken(),
        *kinds_included(),
        *pages_and_rectangles(),
        *short_forms_and_exit_codes(),
        *pillow_surface(),
        *codec_surface(),
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as empty:
        os.chdir(empty)
        statements = surface() | set(RELEASED.read_text().splitlines() if RELEASED.exists() else ())
    RELEASED.write_text("".join(f"{statement}\n" for statement in sorted(statements)))
