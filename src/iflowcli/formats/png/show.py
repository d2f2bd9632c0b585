"""The pages that a PNG shows. docs/format/showing.md is the specification."""

from iflowcli.container.wire import Bytes
from iflowcli.formats.animation import Disposal, Step, animation_pages
from iflowcli.formats.base import Held, Shown
from iflowcli.formats.directories import exif_orientation
from iflowcli.formats.pages import refused_page, without_idle_alpha
from iflowcli.formats.png import envelope as wire
from iflowcli.formats.png.image import FRAME_CONTROL_BYTES, palette_of, whole_chunks
from iflowcli.picture import UPRIGHT, Header, Look

_TELLING_CHUNKS = (b"tRNS", b"eXIf", b"acTL")
_ANIMATION_CONTROL_BYTES = 8
_DISPOSAL_AT, _BLEND_AT = 24, 25
_BLEND_OVER = 1


def show(held: Held) -> Shown:
    """See Handler."""
    header = held.header
    apple_chunk, leads, _ = wire.read_envelope(held.envelope, len(held.rects))
    chunks: dict[bytes, Bytes] = {}
    for chunk in whole_chunks(leads[0].chunks):
        if chunk.kind in _TELLING_CHUNKS:
            chunks.setdefault(chunk.kind, chunk.data)
    look = Look(
        palette=without_idle_alpha(palette_of(leads[0].chunks)) if header.indexed else None,
        key=_colour_key(header, chunks.get(b"tRNS", b"")),
        premultiplied=bool(apple_chunk) and header.channels % 2 == 0,
    )
    orientation = exif_orientation(chunks[b"eXIf"]) if b"eXIf" in chunks else UPRIGHT
    still = held.page(0, look._replace(orientation=orientation))
    if len(leads) == 1 or len(chunks.get(b"acTL", b"")) != _ANIMATION_CONTROL_BYTES:
        return Shown([still])
    steps = _steps(held, leads, look)
    if not steps or len(steps) != int.from_bytes(chunks[b"acTL"][:4]):
        return Shown([still, refused_page("has a broken animation, of which only the first image can be shown")])
    return Shown(animation_pages(header.width, header.height, steps, orientation), main=still)


def _colour_key(header: Header, transparency: Bytes) -> tuple[int, ...]:
    if header.indexed or header.channels % 2 == 0 or len(transparency) != 2 * header.channels:
        return ()
    numbers = (int.from_bytes(transparency[at : at + 2]) for at in range(0, len(transparency), 2))
    return tuple(number % (1 << header.depth) for number in numbers)


def _steps(held: Held, leads: list[wire.Lead], look: Look) -> list[Step]:
    """Empty if one of them is invalid."""
    steps = []
    for number, lead in enumerate(leads):
        control = None
        for chunk in whole_chunks(lead.chunks):
            if chunk.kind == b"fcTL":
                control = chunk.data
        if control is None and number == 0:
            continue  # the image for viewers that know no animation
        if control is None or len(control) != FRAME_CONTROL_BYTES:
            return []
        disposal, blend = control[_DISPOSAL_AT], control[_BLEND_AT]
        if disposal > max(Disposal) or blend > _BLEND_OVER:
            return []
        steps.append(Step(held.rects[number], held.page(number, look), blend == _BLEND_OVER, Disposal(disposal)))
    return steps
