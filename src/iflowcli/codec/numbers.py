"""Frozen: between a picture's samples and its level picture. See docs/format/numbers.md."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, cast

import numpy as np

from iflowcli.container.numbers import Form, Numbers, Run, Slab
from iflowcli.container.wire import Reader, packed
from iflowcli.errors import CorruptError
from iflowcli.limits import MAX_METADATA
from iflowcli.native.library import Samples
from iflowcli.native.numbers import MadeRuler, ReadRuler, SampleType
from iflowcli.picture import Header, Picture, Rect
from iflowcli.pool import ordered_map

_SLAB_SAMPLES = 1 << 18  # Encoder's choice: each slab learns from nothing, and a window needs whole ones


def type_of(header: Header) -> SampleType:
    """As the C has it."""
    return SampleType(header.number, header.depth)


def to_levels(picture: Picture, rulers: Sequence[MadeRuler], threads: int) -> tuple[Numbers, Picture]:
    """The numbers and the level picture. The rulers share the rows equally."""
    header, (rect, samples) = picture.header, picture.frames[0]
    levels = np.empty(samples.shape, np.uint16)
    rows = header.height // len(rulers)
    slab_rows = min(max(_SLAB_SAMPLES // header.width, 1), rows)

    def encode(place: tuple[int, int]) -> Slab:
        run, start = place
        slab = slice(run * rows + start, run * rows + min(start + slab_rows, rows))
        return Slab(*rulers[run].encode(samples[slab], levels[slab]))

    starts = range(0, rows, slab_rows)
    places = [(run, start) for run in range(len(rulers)) for start in starts]
    slabs = iter(list(ordered_map(encode, places, threads if rect.area > _SLAB_SAMPLES else 0)))
    runs = tuple(
        Run(rows, ruler.tracts, ruler.listed, ruler.coded, slab_rows, [next(slabs) for _ in starts]) for ruler in rulers
    )
    numbers = Numbers(Form.WORD_LEVELS if max(ruler.top for ruler in rulers) > 255 else Form.BYTE_LEVELS, runs)
    level_header = numbers.level_header(header)
    frames = [(rect, levels.astype(level_header.pattern_type, copy=False))]
    return numbers, Picture(level_header, frames, axes=picture.axes)


def to_packed(samples: Samples, form: Form) -> Numbers:
    """Leaves them to the general coder."""
    in_order = samples.astype(samples.dtype.newbyteorder("<"), copy=False).view(np.uint8).reshape(-1, samples.itemsize)
    return Numbers(form, packed=packed((in_order.T if form == Form.PACKED_BY_BYTE else in_order).tobytes()))


class _PlacedSlab(NamedTuple):
    run: Run
    slab: Slab
    rows: range


def _slabs_under(numbers: Numbers, window: Rect) -> Iterator[_PlacedSlab]:
    top = 0
    for run in numbers.runs:
        for start, slab in zip(range(top, top + run.rows, run.slab_rows), run.slabs, strict=True):
            rows = range(start, min(start + run.slab_rows, top + run.rows))
            if rows.start < window.y + window.height and window.y < rows.stop:
                yield _PlacedSlab(run, slab, rows)
        top += run.rows


def level_window(numbers: Numbers, header: Header, window: Rect) -> Rect:
    """The part of the level picture from which that window follows: from the top of its first slab, and all across."""
    if numbers.form.is_packed:
        return Rect(0, 0, 1, 1)  # none of it, but a window is never empty
    top = next(_slabs_under(numbers, window)).rows.start
    return Rect(0, top, header.width, window.y + window.height - top)


def from_levels(levels: Samples, numbers: Numbers, header: Header, window: Rect, threads: int) -> Samples:
    """The samples in the window, given the levels in its `level_window`."""
    if numbers.form.is_packed:
        return _from_packed(numbers, header, window)
    area = level_window(numbers, header, window)
    samples = np.empty(levels.shape, header.pattern_type)

    def with_rulers() -> Iterator[tuple[ReadRuler, _PlacedSlab]]:
        run = None
        for placed in _slabs_under(numbers, window):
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
    return np.ascontiguousarray(samples[area.overlap(window).slices])


def _from_packed(numbers: Numbers, header: Header, window: Rect) -> Samples:
    """The samples in the window."""
    sample_type = header.pattern_type
    size = header.width * header.height * header.channels * sample_type.itemsize
    reader = Reader(numbers.packed)
    reader.version = 3
    data = np.frombuffer(reader.packed(min(size, MAX_METADATA)), np.uint8)
    if len(data) != size or reader.left:
        raise CorruptError("is damaged: its packed samples are not as many as it has")
    in_order = data.reshape(sample_type.itemsize, -1).T if numbers.form == Form.PACKED_BY_BYTE else data
    samples = np.ascontiguousarray(in_order).view(sample_type.newbyteorder("<"))
    return cast(Samples, samples.reshape(header.height, header.width, -1)[window.slices].astype(sample_type))
