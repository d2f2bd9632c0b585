"""A JPEG's coefficients to and from segments, each a band of whole rows of MCUs. Decoding is frozen."""

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from threading import Lock
from typing import Protocol, TypeVar

import numpy as np
from zlib_ng.zlib_ng import crc32

from iflowcli.codec.segments import reference_to, run_segments
from iflowcli.codec.settings import Settings
from iflowcli.container.geometry import BLOCK_SIZE, Geometry
from iflowcli.container.record import MAX_SEGMENT_BLOCKS, CodedJpeg, Groups, Segment
from iflowcli.container.wire import Bytes
from iflowcli.errors import CorruptError
from iflowcli.models import registry
from iflowcli.models.base import Model, Runtime
from iflowcli.native.blocks import BlockPlane
from iflowcli.native.jpeg_file import Band
from iflowcli.picture import Rect
from iflowcli.progress import Progress, share_of

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_DEFAULT_MODEL = "blocks"
_PAIR_FROM_BLOCKS = 100_000  # a JPEG this large gets an even number of segments, to keep two threads busy


class BandSource(Protocol):
    """A JPEG that is to be coded."""

    geometry: Geometry

    def bands(self, mcu_rows: int) -> Iterator[Band]:
        """From the top, each with that many rows of MCUs but for the last."""


class Checksum:
    """Of one JPEG's coefficients, however they are cut into bands."""

    def __init__(self, geometry: Geometry) -> None:
        self._of_planes = [0] * len(geometry.components)

    def over(self, bands: Iterable[Band]) -> Iterator[Band]:
        """Passes them on."""
        for band in bands:
            self._of_planes = [crc32(plane.data, crc) for plane, crc in zip(band, self._of_planes, strict=True)]
            yield band

    @property
    def value(self) -> int:
        """Once all have passed."""
        return crc32(b"".join(crc.to_bytes(4, "little") for crc in self._of_planes))


def _planes(geometry: Geometry, band: Band) -> list[BlockPlane]:
    return [
        BlockPlane(coefficients, across, down, np.array(steps, np.uint16))
        for coefficients, (across, down, steps) in zip(band, geometry.components, strict=True)
    ]


def _run(
    work: Callable[[Model, Item, Runtime], Outcome],
    jobs: Sequence[tuple[Model, Geometry, Rect, Item]],
    settings: Settings,
    progress: Progress,
) -> Iterator[Outcome]:
    """The model counts its work in coefficients. All of them together stand for the first JPEG's pixels."""

    def work_on_one(model: Model, items: list[Item], runtime: Runtime) -> list[Outcome]:
        return [work(model, item, runtime) for item in items]

    items = [
        (model, Rect(0, 0, geometry.row_blocks * BLOCK_SIZE, geometry.mcu_rows_in(band)), item)
        for model, geometry, band, item in jobs
    ]
    share = jobs[0][1].width * jobs[0][1].height / sum(rect.area for _, rect, _ in items)
    return run_segments(work_on_one, items, settings.runtime(), share_of(progress, share))


def _rows_in_a_band(geometry: Geometry, model: Model) -> int:
    """Encoder's choice: bands of about one size."""
    count = -(-geometry.blocks // model.segment_blocks)
    count += count % 2 if geometry.blocks >= _PAIR_FROM_BLOCKS else 0
    return min(-(-geometry.mcu_rows // count), MAX_SEGMENT_BLOCKS // geometry.row_blocks)


def encode_jpegs(sources: Sequence[BandSource], settings: Settings, progress: Progress) -> tuple[list[CodedJpeg], int]:
    """With the first one's checksum. A thread takes the next band when it is free, so few are in memory at once."""
    model = next((model for model in settings.named_models() if model.takes_blocks), None)
    model = model or registry.shipped(_DEFAULT_MODEL)
    checksum, lock = Checksum(sources[0].geometry), Lock()
    heights = [_rows_in_a_band(source.geometry, model) for source in sources]
    rects = [source.geometry.bands(rows) for source, rows in zip(sources, heights, strict=True)]

    def all_planes() -> Iterator[list[BlockPlane]]:
        for number, (source, rows) in enumerate(zip(sources, heights, strict=True)):
            for band in source.bands(rows) if number else checksum.over(source.bands(rows)):
                yield _planes(source.geometry, band)

    def encode_next(model: Model, _: None, runtime: Runtime) -> tuple[int, Bytes]:
        with lock:
            turn, planes = next(waiting)
        return turn, model.encode_blocks(planes, runtime)

    waiting = enumerate(all_planes())
    jobs = [(model, source.geometry, rect, None) for source, its in zip(sources, rects, strict=True) for rect in its]
    payloads = (payload for _, payload in sorted(_run(encode_next, jobs, settings, progress)))
    reference = reference_to(model)
    jpegs = [
        CodedJpeg(source.geometry, [Segment(rect, Groups.ALL, reference, next(payloads)) for rect in its])
        for source, its in zip(sources, rects, strict=True)
    ]
    return jpegs, checksum.value


def decode_jpegs(jpegs: Sequence[CodedJpeg], settings: Settings, progress: Progress) -> Generator[Band, None, None]:
    """A band for each segment of each in turn. Threads work a few bands ahead of the caller."""

    def decode(model: Model, item: tuple[Geometry, Segment], runtime: Runtime) -> Band:
        geometry, segment = item
        band = geometry.blank_band(geometry.mcu_rows_in(segment.rect))
        model.decode_blocks(segment.payload, _planes(geometry, band), runtime)
        return band

    offered, jobs = settings.named_models(), []
    for geometry, segments in jpegs:
        model = registry.by_id(*segments[0].model, offered)
        if not model.takes_blocks:
            raise CorruptError("is damaged: a JPEG's model does not code coefficients")
        jobs += [(model, geometry, segment.rect, (geometry, segment)) for segment in segments]
    yield from _run(decode, jobs, settings, progress)
