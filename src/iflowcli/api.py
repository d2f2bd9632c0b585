"""The public functions. docs/api.md documents them; `iflowcli` exports them."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TypedDict, Unpack

import numpy.typing as npt

from iflowcli.archive.arrays import decode_array, decode_arrays, encode_array
from iflowcli.archive.excerpts import Crop, decode_all, decode_crop, decode_page, excerpt_of
from iflowcli.archive.opening import open_files, sole_file
from iflowcli.archive.pack import pack
from iflowcli.archive.verify import verify_compressed
from iflowcli.codec.settings import Settings
from iflowcli.container.format import write_record
from iflowcli.errors import FileError, IflowError
from iflowcli.files import batch
from iflowcli.files.converting import converting
from iflowcli.files.job import Action, Job, Result, run
from iflowcli.files.kinds import Kinds
from iflowcli.files.large_folders import plan_as_needed
from iflowcli.files.members import in_turn
from iflowcli.files.planning import Selection, plan_jobs
from iflowcli.formats.pages import Values
from iflowcli.formats.table import PNG, format_of_file
from iflowcli.models.registry import ModelName
from iflowcli.progress import no_progress
from iflowcli.stages import finish

if TYPE_CHECKING:
    from concurrent.futures import Executor

PathName = str | os.PathLike[str]
Data = bytes | bytearray | memoryview


class ComputeOptions(TypedDict, total=False):
    """Keywords that every function takes."""

    backend: str | None
    device: str
    max_pixels: int


class Options(ComputeOptions, total=False):
    """Keywords of the functions that do not take `threads` and `model` by position."""

    threads: int | None
    model: ModelName | None


def encode(
    array: npt.ArrayLike,
    threads: int | None = None,
    model: ModelName = "auto",
    *,
    best: bool = False,
    fast: bool = False,
    level: int | None = None,
    **options: Unpack[ComputeOptions],
) -> bytes:
    """An array of booleans, integers or floats, of any shape, as an .ifl file."""
    settings = Settings(threads, model, best, fast=fast, level=level, **options)
    return b"".join(write_record(encode_array(array, settings)))


def decode(
    data: Data,
    threads: int | None = None,
    model: ModelName | None = None,
    *,
    page: int | Literal["all"] | None = None,
    crop: Crop | None = None,
    **options: Unpack[ComputeOptions],
) -> Values:
    """The array that `encode` was given, or the samples of an image file's main page with its palette applied.

    `page` gives that page alone, counted from 0, or with "all" one array of every page. `crop` gives a rectangle of
    each, and is "WxH+X+Y" or (x, y, width, height).
    """
    settings, source = Settings(threads, model, **options), memoryview(data)
    takes_all = isinstance(page, str) and page == "all"
    number, rect = excerpt_of(None if takes_all else page, crop) or (None, None)
    files = (opened for opened, _ in open_files(source, settings))
    if takes_all:
        return decode_all(files, rect, settings)
    if number is not None:
        return decode_page(files, number, rect, settings)
    opened = sole_file(source, settings)
    return decode_crop(opened, rect, settings) if rect else decode_array(opened, settings)


def decode_pages(
    data: Data, threads: int | None = None, model: ModelName | None = None, **options: Unpack[ComputeOptions]
) -> Iterator[Values]:
    """Like `decode`, for each page of a file, frame of an animation or image of a stream in turn."""
    settings = Settings(threads, model, **options)
    return decode_arrays((opened for opened, _ in open_files(memoryview(data), settings)), settings)


def compress_png(
    png: Data,
    *,
    best: bool = False,
    fast: bool = False,
    level: int | None = None,
    verify: bool = False,
    exact: bool = True,
    **options: Unpack[Options],
) -> bytes:
    """A PNG file as an .ifl file."""
    data, settings = memoryview(png).cast("B"), Settings(best=best, fast=fast, level=level, exact=exact, **options)
    compressed = b"".join(finish(pack(data, format_of_file(data, (PNG,)), settings)).pieces)
    if verify:
        verify_compressed(data, compressed, settings)
    return compressed


def decompress_png(data: Data, *, exact: bool = True, **options: Unpack[Options]) -> bytes:
    """An .ifl file as a PNG file, converted if it was made from another format."""
    settings = Settings(exact=exact, **options)
    members = map(finish, converting(memoryview(data), settings, no_progress, PNG.suffix))
    return b"".join(in_turn(members, is_checked=False))


def compress_file(
    path: PathName,
    output: PathName | None = None,
    *,
    force: bool = False,
    verify: bool = False,
    remove: bool = False,
    exact: bool = True,
    name: bool = False,
    best: bool = False,
    fast: bool = False,
    level: int | None = None,
    **options: Unpack[Options],
) -> Result:
    """Does what `iflow compress` does to one file."""
    settings = Settings(best=best, fast=fast, level=level, exact=exact, **options)
    return _one_file(Job(Action.COMPRESS, None, None, settings, force, verify, remove, name), path, output)


def decompress_file(
    path: PathName,
    output: PathName | None = None,
    *,
    force: bool = False,
    verify: bool = False,
    remove: bool = False,
    exact: bool = True,
    name: bool = False,
    **options: Unpack[Options],
) -> Result:
    """Does what `iflow decompress` does to one file."""
    template = Job(Action.DECOMPRESS, None, None, Settings(exact=exact, **options), force, verify, remove, name)
    return _one_file(template, path, output)


def compress_files(
    paths: Iterable[PathName],
    *,
    executor: "Executor | None" = None,
    output_dir: PathName | None = None,
    skip_existing: bool = False,
    force: bool = False,
    verify: bool = False,
    remove: bool = False,
    exact: bool = True,
    name: bool = False,
    best: bool = False,
    fast: bool = False,
    level: int | None = None,
    all_formats: bool = False,
    include: str | Iterable[str] = (),
    **options: Unpack[Options],
) -> list[Result]:
    """Compresses files and whole folders. A file that fails does not stop the rest: its result says why."""
    settings = Settings(best=best, fast=fast, level=level, exact=exact, **options)
    template = Job(Action.COMPRESS, None, None, settings, force, verify, remove, name)
    return _many_files(template, paths, output_dir, skip_existing, executor, Kinds.chosen(all_formats, include))


def decompress_files(
    paths: Iterable[PathName],
    *,
    executor: "Executor | None" = None,
    output_dir: PathName | None = None,
    skip_existing: bool = False,
    force: bool = False,
    verify: bool = False,
    remove: bool = False,
    exact: bool = True,
    name: bool = False,
    **options: Unpack[Options],
) -> list[Result]:
    """The reverse of `compress_files`."""
    template = Job(Action.DECOMPRESS, None, None, Settings(exact=exact, **options), force, verify, remove, name)
    return _many_files(template, paths, output_dir, skip_existing, executor, Kinds())


def _one_file(template: Job, path: PathName, output: PathName | None) -> Result:
    (item,) = plan_jobs(template, [Path(path)], Selection(output=None if output is None else Path(output)))
    try:
        if isinstance(item, Result):
            raise FileError(item.message)
        return run(item)
    except IflowError as error:
        error.args = (f"{os.fspath(path)}: {error}",)
        raise


def _many_files(
    template: Job,
    paths: Iterable[PathName],
    output_dir: PathName | None,
    skip_existing: bool,
    executor: "Executor | None",
    kinds: Kinds,
) -> list[Result]:
    names = [paths] if isinstance(paths, str | os.PathLike) else paths
    folder = None if output_dir is None else Path(output_dir)
    selection = Selection(recursive=True, output_dir=folder, skip_existing=skip_existing, kinds=kinds)
    _, items = plan_as_needed(template, [Path(name) for name in names], selection)
    settled = list[Result]()
    jobs = batch.sized_jobs(items, settled.append)
    done = list(batch.run_here(jobs) if executor is None else batch.run_elsewhere(jobs, executor))
    return settled + done
