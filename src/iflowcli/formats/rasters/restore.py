"""Frozen: the half of a Handler that works from a record. It is the same for PNM, BMP and TIFF."""

from collections.abc import Iterable, Iterator

from iflowcli.container.wire import Bytes, Reader
from iflowcli.errors import CorruptError
from iflowcli.formats.base import Parts, Traits, Work
from iflowcli.formats.rasters import envelope as wire
from iflowcli.formats.rasters.codings import write_coded
from iflowcli.formats.rasters.strip import Strip, plain_bytes
from iflowcli.native.graphics import Palette
from iflowcli.picture import Header, Picture, Rect
from iflowcli.pool import ordered_map

_MOST_SLACK = 1 << 24  # in bytes, beyond four times the samples: a small picture may lie in large tiles
INLINE_BYTES = 1 << 19


def read_envelope(header: Header, frames: int, envelope: Bytes, work: Work) -> Palette | None:
    """See Handler."""
    front = wire.read_front(Reader(envelope))
    return front.palette.palette(front.other) if header.indexed else None


def strips_fit(strips: list[Strip], header: Header, frames: list[Rect]) -> bool:
    """Whether each lies within its frame, and together they are not far larger than the picture."""

    def is_inside(strip: Strip) -> bool:
        return strip.frame < len(frames) and frames[strip.frame].overlap(strip.rect) == strip.rect

    most = 4 * sum(rect.area for rect in frames) * header.channels * max(header.depth // 8, 1) + _MOST_SLACK
    return all(strip.fits(header) and is_inside(strip) for strip in strips) and sum(s.size for s in strips) <= most


def put_together(parts: Parts, work: Work) -> Iterable[Bytes]:
    """See Handler. The envelope alone gives the very bytes, so the recipe is empty."""
    envelope, picture = wire.read_envelope(parts.envelope), parts.picture
    frames = [rect._replace(x=0, y=0) for rect, _ in picture.frames]
    if not strips_fit([placed.strip for placed in envelope.strips], picture.header, frames):
        raise CorruptError("is damaged: its strips do not fit its picture")
    return _pieces(envelope, picture, work)


def _pieces(envelope: wire.Envelope, picture: Picture, work: Work) -> Iterator[Bytes]:
    is_shared = len(envelope.strips) > 1 and picture.pixels > INLINE_BYTES

    def write(placed: wire.Placed) -> list[Bytes]:
        strip, _, slack, notes = placed
        plain = plain_bytes(strip, slack, picture.frames[strip.frame][1], picture.header.depth)
        return list(write_coded(strip, plain, notes, 1 if is_shared else work.threads))

    other = Reader(envelope.other)
    written = ordered_map(write, envelope.strips, work.threads * is_shared, lambda: work.progress(0))
    for placed, pieces in zip(envelope.strips, written, strict=True):
        yield other.take(placed.gap)
        yield from pieces
    yield other.take(other.left)


def tied_to_the_bytes(envelope: Bytes, frames: int) -> list[str]:
    """See Handler. Nothing is, since the bytes are always kept."""
    return []


def traits(envelope: Bytes) -> Traits:
    """See Handler."""
    front = wire.read_front(Reader(envelope))
    return Traits(bytes(front.other[:16]), front.white, front.is_partial)
