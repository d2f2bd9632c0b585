"""`iflow info`."""

import os
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import click

from iflowcli.archive.streams import is_trailer, split_records
from iflowcli.archive.unpack import format_of_record, open_record
from iflowcli.cli import options, signals
from iflowcli.cli.file_lists import all_names
from iflowcli.cli.messages import complain, escaped, input_name, print_json, shares
from iflowcli.codec.shares import pixels_by_model
from iflowcli.container.format import SUFFIX, write_original
from iflowcli.container.record import Record, Source
from iflowcli.errors import describe
from iflowcli.files.job import Result
from iflowcli.files.names import bare_name
from iflowcli.files.planning import FOLDER_NEEDS_R, walk
from iflowcli.files.sources import open_source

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
            complain(f"{item.input}: {'skipped: ' * (item.status == 'skipped')}{item.message}")
            failed |= item.status == "failed"
            continue
        path = None if item == "-" else Path(item)
        try:
            with open_source(path) as (source, _):
                for data in split_records(source):
                    _show(os.fspath(item), open_record(data), len(data), as_json)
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


def _show(name: str, record: Record, size: int, as_json: bool) -> None:
    if is_trailer(record):
        return
    fields = {"file": name, **_describe(record, size)}
    if as_json:
        print_json(fields)
    else:
        click.echo(escaped(_as_line(fields)))


def _describe(record: Record, size: int) -> dict[str, Any]:
    header, by_model = record.header, pixels_by_model(record)
    return {
        "format_version": record.version,
        "width": header.width,
        "height": header.height,
        "channels": header.channels,
        "bit_depth": header.depth,
        "palette": header.indexed,
        "frames": len(record.frames) or None,
        "bytes": size,
        "bpd": 8 * size / (sum(by_model.values()) * header.channels),
        "pixels_by_model": by_model,
        "exact": bool(record.original) or record.source == Source.STORED,
        "exact_bytes": sum(map(len, write_original(record.original))),
        "original_format": None if record.source == Source.ARRAY else format_of_record(record).suffix[1:],
        "name": bare_name(record.name),
    }


def _as_line(fields: dict[str, Any]) -> str:
    kind = "palette" if fields["palette"] else _KINDS[fields["channels"]]
    frames = f", {fields['frames']} frames" if (fields["frames"] or 1) > 1 else ""
    image = f"{fields['width']}x{fields['height']} {fields['bit_depth']}-bit {kind}{frames}"
    cost = f"{fields['bytes']:,} bytes, {fields['bpd']:.3f} bpd"
    promise = f"exact ({fields['exact_bytes']:,} bytes)" if fields["exact"] else "not exact"
    name = f", was {fields['name']}" if fields["name"] else ""
    return f"{fields['file']}: {image}, {cost}, {promise}{name} [{shares(fields['pixels_by_model'])}]"
