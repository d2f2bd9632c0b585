"""`iflow info`."""

import os
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import click

from iflowcli.archive.assembly import Assembly
from iflowcli.archive.opening import Opened, holds_no_image, open_files, records_of
from iflowcli.archive.unpack import format_of_record
from iflowcli.cli import options, signals
from iflowcli.cli.file_lists import all_names
from iflowcli.cli.messages import complain, escaped, input_name, print_json, shares
from iflowcli.codec.settings import Settings
from iflowcli.codec.shares import pixels_by_model
from iflowcli.container.format import SUFFIX, write_original
from iflowcli.container.record import Record, Source
from iflowcli.errors import describe
from iflowcli.files.job import Result
from iflowcli.files.names import bare_name
from iflowcli.files.planning import FOLDER_NEEDS_R, walk
from iflowcli.files.sources import open_source
from iflowcli.formats.table import format_of_suffix

_KINDS = {1: "grey", 2: "grey and alpha", 3: "RGB", 4: "RGBA"}


@click.command("info")
@options.reading
@options.as_json
def command(files: tuple[str, ...], recursive: bool, files_from: str | None, null: bool, as_json: bool) -> None:
    """Show what .ifl files hold, and which models coded it.

    \b
    Examples:
      iflow info --json img.ifl
      iflow info -r archive/
    """
    if not files and files_from is None:
        raise click.UsageError("name a file, or - for standard input")
    failed = False
    for item in _expanded(all_names(files, files_from, null), recursive):
        if isinstance(item, Result):
            skipped = "skipped: " if item.status == "skipped" else ""
            complain(f"{item.input}: {skipped}{item.message}")
            failed |= item.status == "failed"
            continue
        path = None if item == "-" else Path(item)
        try:
            if not _show_images(os.fspath(item), path, as_json):
                complain(f"{input_name(path)}: holds no image, only other bytes")
        except BrokenPipeError:
            signals.end_on_closed_pipe()
        except Exception as error:  # no file may end the run for the others
            complain(f"{input_name(path)}: {describe(error)}")
            failed = True
    sys.exit(int(failed))


def _expanded(names: Iterable[str], recursive: bool) -> Iterator[str | Path | Result]:
    for name in names:
        if name == "-" or not os.path.isdir(name):
            yield name
        elif recursive:
            yield from walk(Path(name), lambda inner: inner.lower().endswith(SUFFIX))
        else:
            yield Result(Path(name), None, "failed", FOLDER_NEEDS_R)


def _show_images(name: str, path: Path | None, as_json: bool) -> bool:
    """A line for each. Returns whether there were any."""
    has_image = False
    with open_source(path) as (source, _):
        for opened, size in open_files(source, Settings()):
            if holds_no_image(opened):
                continue
            has_image = True
            fields = {"file": name, **_describe(opened, size)}
            if as_json:
                print_json(fields)
            else:
                click.echo(escaped(_as_line(fields, _has_usual_colours(opened))))
    return has_image


def _has_usual_colours(opened: Opened) -> bool:
    """CMYK, say, or colours with a further band, are not what their number of channels suggests."""
    if not (isinstance(opened, Assembly) and opened.stacks):
        return True
    look = opened.main.series.look
    return not look.refusal and len(look.kept) in (0, opened.main.channels)


def _describe(opened: Opened, size: int) -> dict[str, Any]:
    first, by_model = None, Counter[str]()
    samples = exact_bytes = parts = 0
    for record in records_of(opened, only_to_count=True):
        first, pixels = first or record, pixels_by_model(record)
        by_model.update(pixels)
        samples += sum(pixels.values()) * record.header.channels
        exact_bytes += sum(map(len, write_original(record.original)))
        parts += 1
    assert first
    return {
        "format_version": first.version,
        **(_samples_of_parts(opened) if isinstance(opened, Assembly) and opened.stacks else _samples_of_record(first)),
        "parts": parts,
        "bytes": size,
        "bpd": 8 * size / max(samples, 1),
        "pixels_by_model": dict(by_model),
        "exact": bool(first.original) or first.source == Source.STORED,
        "exact_bytes": exact_bytes,
        "original_format": None if first.source == Source.ARRAY else format_of_record(first).suffix[1:],
        "name": bare_name(first.name),
    }


def _samples_of_record(record: Record) -> dict[str, Any]:
    header, frames = record.header, 0 if record.place else len(record.frames)
    is_stack = frames > 1 and all(frame.rect == record.frames[0].rect for frame in record.frames)
    has_channel_axis = header.channels > 1 or (record.source == Source.ARRAY and not header.two_axes)
    shape = [frames] * is_stack + [header.height, header.width] + [header.channels] * has_channel_axis
    return {
        "width": header.width,
        "height": header.height,
        "channels": header.channels,
        "bit_depth": header.depth,
        "palette": header.indexed,
        "frames": frames or None,
        "dtype": header.true_type.name if frames else None,
        "shape": shape if frames else None,
    }


def _samples_of_parts(assembly: Assembly) -> dict[str, Any]:
    stack = assembly.main
    series = stack.series
    return {
        "width": series.width,
        "height": series.height,
        "channels": stack.channels,
        "bit_depth": stack.kind.depth,
        "palette": series.look.palette is not None,
        "frames": assembly.page_count,
        "dtype": "bool" if series.is_boolean else stack.kind.true_type.name,
        "shape": list(series.true_shape),
    }


def _as_line(fields: dict[str, Any], has_usual_colours: bool) -> str:
    cost = f"{fields['bytes']:,} bytes, {fields['bpd']:.3f} bpd"
    parts = f" in {fields['parts']:,} parts" if fields["parts"] > 1 else ""
    promise = f"exact ({fields['exact_bytes']:,} bytes)" if fields["exact"] else "not exact"
    name = f", was {fields['name']}" if fields["name"] else ""
    models = shares(fields["pixels_by_model"])
    return f"{fields['file']}: {_as_words(fields, has_usual_colours)}{parts}, {cost}, {promise}{name} [{models}]"


def _as_words(fields: dict[str, Any], has_usual_colours: bool) -> str:
    """A picture by its size and colours, and anything else by its type and shape."""
    width, height, channels, frames, shape = (fields[key] for key in ("width", "height", "channels", "frames", "shape"))
    suffix = f".{fields['original_format']}"
    if shape is None and (original := format_of_suffix(suffix)) and original.is_raster:
        return f"a {suffix} file kept as bytes"  # whose record's header need not describe it
    several = f", {frames} frames" if (frames or 1) > 1 else ""
    page = [height, width, channels] if channels > 1 else [height, width]
    has_usual_samples = fields["dtype"] in ("uint8", "uint16") and channels in _KINDS and has_usual_colours
    is_picture = has_usual_samples and shape in (page, [frames, *page], [*page, 1])
    if shape is not None and not is_picture:
        return f"{fields['dtype']} {tuple(shape)}{several}"
    kind = "palette" if fields["palette"] else _KINDS[channels]
    return f"{width}x{height} {fields['bit_depth']}-bit {kind}{several}"
