"""Frozen: the half of a Handler that works from a record. It is the same for every raster format."""

from collections.abc import Iterable, Iterator, Sequence

from iflowcli.container.wire import Bytes, Reader
from iflowcli.errors import CorruptError
from iflowcli.formats.base import Kit, Work
from iflowcli.formats.rasters import envelope as wire
from iflowcli.formats.rasters.codings import write_coded
from iflowcli.formats.rasters.strip import Strip, plain_bytes, planes_of
from iflowcli.formats.rasters.thinning import Thinning, thinnings_fit, with_thinned
from iflowcli.native.graphics import Palette
from iflowcli.picture import Header, Picture, Rect
from iflowcli.pool import ordered_map

_MOST_SLACK = 1 << 24  # in bytes, beyond four times the samples: a small picture may lie in large tiles
INLINE_BYTES = 1 << 19


def read_envelope(header: Header, frames: int, envelope: Bytes, work: Work) -> Palette | None:
    """See Handler."""
    front = wire.read_front(Reader(envelope))
    return front.palette.palette(front.other) if header.indexed else None


def _samples_in(header: Header, frames: list[Rect]) -> int:
    return sum(rect.area for rect in frames) * header.channels


def strips_fit(strips: Iterable[Strip], header: Header, frames: list[Rect], thinnings: Sequence[Thinning] = ()) -> bool:
    """Whether each lies within its frame or its planes, and together they are not far larger than the picture."""
    room = 4 * _samples_in(header, frames) * max(header.depth // 8, 1) + _MOST_SLACK
    if not thinnings_fit(thinnings, header):
        return False
    sources = [
        (header, frames),
        *((each.header_from(header), [Rect(0, 0, each.width, each.height)]) for each in thinnings),
    ]
    for strip in strips:
        room -= strip.size
        if room < 0 or not strip.fits(header) or strip.thinning >= len(sources):
            return False
        if not _lies_within(strip, *sources[strip.thinning]):
            return False
    return True


def _lies_within(strip: Strip, header: Header, frames: list[Rect]) -> bool:
    x, y, width, height = strip.rect
    if header.planes > 1:
        has_planes = strip.frame + strip.planes <= header.planes
        return has_planes and x + width <= header.width and y + height <= header.plane_height
    if strip.frame >= len(frames) or strip.planes > 1:
        return False
    return x + width <= frames[strip.frame].width and y + height <= frames[strip.frame].height


def checked_envelope(data: Bytes, header: Header, frames: list[Rect]) -> wire.Envelope:
    """Raises CorruptError unless its strips fit those frames."""
    envelope = wire.read_envelope(data, _samples_in(header, frames))
    if not strips_fit((placed.strip for placed in envelope.strips), header, frames, envelope.thinnings):
        raise CorruptError("is damaged: its strips do not fit its picture")
    return envelope


def put_together(kit: Kit, work: Work) -> Iterable[Bytes]:
    """See Handler. The envelope alone gives the very bytes, so the recipe is empty."""
    picture = kit.picture
    envelope = checked_envelope(kit.envelope, picture.header, [rect for rect, _ in picture.frames])
    return _pieces(envelope, picture, work)


def written_strips(envelope: wire.Envelope, picture: Picture, work: Work) -> Iterator[tuple[wire.Placed, list[Bytes]]]:
    """Each with its bytes in the file."""
    is_shared = len(envelope.strips) > 1 and picture.pixels > INLINE_BYTES
    pictures = with_thinned(picture, envelope.thinnings)

    def write(placed: wire.Placed) -> tuple[wire.Placed, list[Bytes]]:
        strip, _, slack, notes = placed
        plain = plain_bytes(strip, slack, planes_of(pictures[strip.thinning], strip), picture.header.depth)
        return placed, list(write_coded(strip, plain, notes, 1 if is_shared else work.threads))

    return ordered_map(write, envelope.strips, work.threads * is_shared, lambda: work.progress(0))


def _pieces(envelope: wire.Envelope, picture: Picture, work: Work) -> Iterator[Bytes]:
    other = Reader(envelope.other)
    for placed, pieces in written_strips(envelope, picture, work):
        yield other.take(placed.gap)
        yield from pieces
    yield envelope.tail


def tied_to_the_bytes(envelope: Bytes, frames: int) -> list[str]:
    """See Handler. Nothing is, since the bytes are always kept."""
    return []
