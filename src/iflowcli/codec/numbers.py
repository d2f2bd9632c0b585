"""Frozen: between a picture's samples and its level picture. See docs/format/numbers.md."""

from collections.abc import Iterator
from typing import NamedTuple, cast

import numpy as np

from iflowcli.container.numbers import Form, Numbers, Run, Slab, turned
from iflowcli.container.record import VERSION
from iflowcli.container.wire import Reader
from iflowcli.errors import CorruptError, LimitError
from iflowcli.limits import MAX_METADATA
from iflowcli.native.library import Samples
from iflowcli.native.numbers import MadeRuler, ReadRuler, SampleType
from iflowcli.picture import Header, Picture, Rect
from iflowcli.pool import ordered_map

_SLAB_SAMPLES = 1 << 18  # Encoder's choice: each slab learns from nothing, and a window needs whole ones


def type_of(header: Header) -> SampleType:
    """As the C has it."""
    return SampleType(header.number, header.depth)


class Ruling(NamedTuple):
    """The rulers for a picture from the top, each with its count of rows, which are columns if it is turned."""

    runs: list[tuple[int, MadeRuler]]
    is_turned: bool = False


def turn(picture: Picture) -> Picture:
    """Each column of each plane becomes a row."""
    header, (_, samples) = turned(picture.header), picture.frames[0]
    columns = samples.reshape(picture.header.planes, header.width, -1).swapaxes(1, 2)
    rows = np.ascontiguousarray(columns).reshape(header.height, header.width, 1)
    return Picture(header, [(Rect(0, 0, header.width, header.height), cast(Samples, rows))])


def to_levels(picture: Picture, ruling: Ruling, threads: int) -> tuple[Numbers, Picture]:
    """The numbers and the level picture."""
    ruled = turn(picture) if ruling.is_turned else picture
    rect, samples = ruled.frames[0]
    levels, slab_rows = np.empty(samples.shape, np.uint16), max(_SLAB_SAMPLES // rect.width, 1)

    def encode(item: tuple[Run, MadeRuler, slice]) -> tuple[Run, Slab]:
        run, ruler, rows = item
        return run, Slab(*ruler.encode(samples[rows], levels[rows]))

    runs, items, top = [], [], 0
    for rows, ruler in ruling.runs:
        runs.append(Run(rows, ruler.tracts, ruler.listed, ruler.coded, min(slab_rows, rows), []))
        items += [(runs[-1], ruler, slice(each.start, each.stop)) for each in _slab_rows(runs[-1], top)]
        top += rows
    for run, slab in ordered_map(encode, items, threads if rect.area > _SLAB_SAMPLES else 0):
        run.slabs.append(slab)
    form = Form.WORD_LEVELS if max(ruler.top for _, ruler in ruling.runs) > 255 else Form.BYTE_LEVELS
    numbers = Numbers(form, ruling.is_turned, tuple(runs))
    header = numbers.level_header(picture.header)
    return numbers, Picture(header, [(rect, levels.astype(header.pattern_type, copy=False))], axes=ruled.axes)


def _slab_rows(run: Run, top: int) -> Iterator[range]:
    return (
        range(start, min(start + run.slab_rows, top + run.rows)) for start in range(top, top + run.rows, run.slab_rows)
    )


class _PlacedSlab(NamedTuple):
    run: Run
    slab: Slab
    rows: range


def _slabs_under(numbers: Numbers, window: Rect) -> Iterator[_PlacedSlab]:
    top = 0
    for run in numbers.runs:
        for rows, slab in zip(_slab_rows(run, top), run.slabs, strict=True):
            if rows.start < window.bottom and window.y < rows.stop:
                yield _PlacedSlab(run, slab, rows)
        top += run.rows


def _planes_under(header: Header, window: Rect) -> range:
    return range(window.y // header.plane_height, (window.bottom - 1) // header.plane_height + 1)


def level_window(numbers: Numbers, header: Header, window: Rect) -> Rect:
    """The area of the level picture from which that window follows. It is whole slabs."""
    if numbers.form == Form.PACKED:
        return Rect(0, 0, 1, 1)  # none of it, but a window is never empty
    if numbers.is_turned:
        planes = _planes_under(header, window)
        top, bottom = planes[0] * header.width + window.x, planes[-1] * header.width + window.right
        window = Rect(0, top, 1, bottom - top)
    slabs = [placed.rows for placed in _slabs_under(numbers, window)]
    return Rect(0, slabs[0].start, numbers.level_header(header).width, slabs[-1].stop - slabs[0].start)


def from_levels(levels: Samples, numbers: Numbers, header: Header, window: Rect, threads: int) -> Samples:
    """The samples in the window, given the levels in its `level_window`."""
    if numbers.form == Form.PACKED:
        return _contiguous(_unpacked(numbers, header)[window.slices])
    area = level_window(numbers, header, window)
    samples = _decode_slabs(levels, numbers, header, area, threads)
    if not numbers.is_turned:
        return _contiguous(samples[area.overlap(window).slices])
    planes = _planes_under(header, window)
    columns = np.add.outer(np.array(planes) * header.width, np.arange(window.x, window.right)) - area.y
    rows = samples[columns].swapaxes(1, 2).reshape(-1, window.width, 1)
    return _contiguous(rows[window.y - planes[0] * header.plane_height :][: window.height])


def _contiguous(samples: Samples) -> Samples:
    return np.require(samples, requirements=["C", "W"])


def _decode_slabs(levels: Samples, numbers: Numbers, header: Header, area: Rect, threads: int) -> Samples:
    samples = np.empty(levels.shape, header.pattern_type)

    def with_rulers() -> Iterator[tuple[ReadRuler, _PlacedSlab]]:
        run = None
        for placed in _slabs_under(numbers, area):
            if placed.run is not run:
                run = placed.run
                ruler = ReadRuler(type_of(header), run.tracts, run.listed, run.ruler)
            yield ruler, placed

    def decode(item: tuple[ReadRuler, _PlacedSlab]) -> None:
        ruler, (_, slab, rows) = item
        within = slice(rows.start - area.y, rows.stop - area.y)
        ruler.decode(np.ascontiguousarray(levels[within], np.uint16), *slab, samples[within])

    for _ in ordered_map(decode, with_rulers(), threads if area.area > _SLAB_SAMPLES else 0):
        pass
    return samples


def _unpacked(numbers: Numbers, header: Header) -> Samples:
    sample_type = header.pattern_type
    size = header.width * header.height * header.channels * sample_type.itemsize
    reader = Reader(numbers.packed)
    reader.version = VERSION
    try:
        data = reader.packed(min(size, MAX_METADATA))
    except LimitError:
        data = b""
    if len(data) != size or reader.left:
        raise CorruptError("is damaged: its packed samples are not as many as it has")
    samples = np.frombuffer(data, sample_type.newbyteorder("<")).astype(sample_type, copy=False)
    return samples.reshape(header.height, header.width, header.channels)
