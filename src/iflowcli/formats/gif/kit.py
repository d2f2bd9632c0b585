"""GIF as a format of the archive: taking a file apart, putting it together, and showing it."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import cast

import numpy as np
import numpy.typing as npt

from iflowcli.container.wire import Bytes, Reader, Truncated
from iflowcli.errors import CorruptError, InputError
from iflowcli.formats.animation import Disposal, Step, animation_pages
from iflowcli.formats.base import Held, Kit, Shown, Work
from iflowcli.formats.feed import Feed, FeedReader
from iflowcli.formats.gif import blocks
from iflowcli.formats.gif.envelope import MAX_PLACE, Envelope, FrameHead, parse_envelope
from iflowcli.formats.gif.recipe import Cuts, cuts_of, read_recipe, write_recipe
from iflowcli.formats.pages import Page, glimpsed, without_idle_alpha
from iflowcli.limits import MAX_FRAMES, check_pixels, most_metadata
from iflowcli.native import gif
from iflowcli.native.graphics import Palette
from iflowcli.native.library import Samples
from iflowcli.picture import Header, Look, Picture, Rect

# Browsers take 4 as 3 too, since an early draft of the specification had it so.
_DISPOSALS = {2: Disposal.CLEAR, 3: Disposal.RESTORE, 4: Disposal.RESTORE}
_PASSES = ((0, 8), (4, 8), (2, 4), (1, 2))  # of an interlaced image: the first row, and the step
# A code is longer than a byte before it can stand for so many. A file with far more is not worth their memory.
_MOST_PIXELS_A_BYTE, _FEW_PIXELS = 1 << 12, 1 << 24


def peek_pixels(start: bytes) -> int:
    """Of the screen alone."""
    head = start[blocks.SIGNATURE_BYTES :][: blocks.SCREEN.size].ljust(blocks.SCREEN.size, b"\0")
    width, height, _ = blocks.SCREEN.unpack(head)
    return int(width * height)


def take_one(feed: Feed) -> None:
    """Up to its trailer. One that lacks that ends with its last block."""
    with suppress(Truncated):
        blocks.take_screen(reader := FeedReader(feed))
        while blocks.skip_to_image(reader):
            blocks.take_image(reader)
        if feed.taken[-1:] != blocks.TRAILER:
            feed.give_back(1)


def _row_order(height: int, flags: int) -> npt.NDArray[np.intp] | slice:
    """The rows as the codes give them."""
    if not flags & blocks.INTERLACED:
        return slice(None)
    return np.concatenate([np.arange(first, height, step) for first, step in _PASSES])


def _find_flaw(images: list[blocks.Image]) -> str:
    if not images:
        return "it has no whole image"
    if len(images) > MAX_FRAMES:
        return f"it has more than {MAX_FRAMES:,} frames"
    if not all(image.rect.area for image in images):
        return "one of its frames has no pixels"
    if not all(image.root_bits in gif.ROOT_BITS for image in images):
        return "one of its frames has an invalid code size"
    return ""


def _envelope_of(images: list[blocks.Image], tail: bytes) -> Envelope:
    """The transparent sample is the index that most frames use for that, so that few need the exchange."""
    heads = [FrameHead(image.lead, image.flags, image.table, image.root_bits) for image in images]
    envelope = Envelope(0, images[0].rect, heads, tail)
    used = Counter(envelope.control(frame).transparent for frame in range(len(heads)))
    commonest = next((index for index, _ in used.most_common() if index is not None), 0)
    return envelope._replace(transparent_sample=commonest)


def take_apart(data: Bytes, work: Work) -> Kit:
    """Raises InputError for a file that ends within its header."""
    try:
        screen = blocks.take_screen(Reader(data))
    except Truncated:
        raise InputError("is truncated") from None
    images, tail = blocks.split_file(data, MAX_FRAMES + 1)
    width = max([screen.width, 1, *(image.rect.x + image.rect.width for image in images)])
    height = max([screen.height, 1, *(image.rect.y + image.rect.height for image in images)])
    header = Header(width, height, 1, 8, indexed=True)
    if flaw := _find_flaw(images):
        return Kit(Picture(header, []), b"", flaw=flaw)
    check_pixels(pixels := width * height + sum(image.rect.area for image in images[1:]), work.max_pixels)
    if pixels > _FEW_PIXELS + _MOST_PIXELS_A_BYTE * len(data):
        return Kit(Picture(header, []), b"", flaw="nearly all of its picture is missing")

    envelope = _envelope_of(images, tail)
    describer = gif.Describer()
    frames: list[tuple[Rect, Samples]] = []
    cuts: list[Cuts] = []
    for frame, image in enumerate(images):
        codes = b"".join(image.sub_blocks)
        indices = np.full((image.rect.height, image.rect.width), envelope.control(frame).transparent or 0, np.uint8)
        gif.decode(codes, image.root_bits, indices)
        if work.exact:
            cuts.append(cuts_of(image.sub_blocks, codes[describer.describe(codes, image.root_bits, indices) :]))
        samples = np.empty_like(indices)
        samples[_row_order(len(indices), image.flags)] = envelope.exchanged(frame, indices)
        frames.append((image.rect, samples[..., None]))
        work.progress(image.rect.area)
    frames[0] = _on_canvas(*frames[0], header)
    recipe = write_recipe(cuts, describer.finish()) if work.exact else None
    return Kit(Picture(header, frames, envelope.palettes()), envelope.to_bytes(), recipe)


def _on_canvas(rect: Rect, samples: Samples, header: Header) -> tuple[Rect, Samples]:
    """What lies around the first image is never shown, so it is a sample that the image has anyway."""
    canvas = np.full((header.height, header.width, 1), samples[0, 0, 0], np.uint8)
    canvas[rect.slices] = samples
    return Rect(0, 0, header.width, header.height), canvas


def read_envelope(header: Header, frames: int, envelope: Bytes, work: Work) -> list[Palette]:
    """A palette for each frame."""
    return parse_envelope(envelope, header, frames).palettes()


def _image_of(picture: Picture, envelope: Envelope, frame: int) -> tuple[Rect, Samples]:
    rect, samples = picture.frames[frame]
    return (rect, samples) if frame else (envelope.first, samples[envelope.first.slices])


def _before_codes(head: FrameHead, rect: Rect) -> bytes:
    return head.lead + bytes([blocks.IMAGE]) + blocks.PLACE.pack(*rect) + head.after_place()


def start_of_file(header: Header, frames: int, envelope: Bytes) -> bytes:
    """All that comes before the first image's codes."""
    parsed = parse_envelope(envelope, header, frames)
    return _before_codes(parsed.heads[0], parsed.first)


def put_together(kit: Kit, work: Work) -> Iterator[Bytes]:
    """Frozen: the file, an image at a time."""
    picture = kit.picture
    envelope = parse_envelope(kit.envelope, picture.header, len(picture.frames))
    cuts, departures = read_recipe(kit.recipe, most_metadata(work.max_pixels, len(kit.recipe or b"")))
    replayer = gif.Replayer(departures)
    for frame, head in enumerate(envelope.heads):
        rect, samples = _image_of(picture, envelope, frame)
        if max(rect) > MAX_PLACE:
            raise CorruptError("is damaged: a frame lies beyond what a GIF can hold")
        indices = envelope.exchanged(frame, samples[_row_order(rect.height, head.flags), :, 0].astype(np.uint8))
        yield _before_codes(head, rect)
        yield next(cuts).apply(replayer.replay(head.root_bits, np.ascontiguousarray(indices)))
        work.progress(rect.area)
    yield envelope.tail


def tied_to_the_bytes(envelope: Bytes, frames: int) -> list[str]:
    """Nothing that is known."""
    return []


def show(held: Held) -> Shown:
    """An animation, even if it has one frame."""
    envelope = parse_envelope(held.envelope, held.header, len(held.rects))

    def load(frame: int) -> Samples:
        return _image_of(held.picture(), envelope, frame)[1]

    def load_window(frame: int, window: Rect) -> Samples:
        whole = glimpsed(held.page(frame, Look())).load()
        return cast(Samples, (whole if frame else whole[envelope.first.slices])[window.slices])

    steps = []
    for frame, (rect, palette) in enumerate(zip([envelope.first, *held.rects[1:]], envelope.palettes(), strict=True)):
        look = Look(without_idle_alpha(palette))
        page = Page(rect.width, rect.height, 1, 255, partial(load, frame), look, None, partial(load_window, frame))
        steps.append(Step(rect, page, True, _DISPOSALS.get(envelope.control(frame).disposal, Disposal.KEEP)))
    return Shown(animation_pages(held.header.width, held.header.height, steps))
