"""What a directory's tags say of how its samples are shown. docs/format/showing.md is the specification."""

import numpy as np

from iflowcli.formats.directories import Directory, Tag
from iflowcli.formats.tiff.layout import PALETTE, RGB, WHITE_IS_ZERO, Layout
from iflowcli.native.library import Samples
from iflowcli.picture import UNSHOWABLE, UPRIGHT, Look

LOOK_TAGS = (Tag.PHOTOMETRIC, Tag.ORIENTATION, Tag.EXTRA_SAMPLES, Tag.COLOUR_MAP)
_PREMULTIPLIED, _STRAIGHT = 1, 2  # values of ExtraSamples
_UNREADABLE_MAP = "has a page whose colour map iflow cannot read"


def series_look(directory: Directory, layout: Layout) -> Look:
    """Encoder's choice: for the samples of a part, which may be of any kind."""
    header, photometric = layout.header, directory.number(Tag.PHOTOMETRIC, WHITE_IS_ZERO)
    look = look_of(directory, 1 if layout.has_planes_as_pages else layout.channels, layout.first.bits)
    if photometric != PALETTE:
        kept = () if look.kept == (0,) and layout.channels == 1 else look.kept  # which takes no room
        return look._replace(kept=kept, inverted=photometric == WHITE_IS_ZERO and not layout.first.inverted)
    if not header.is_plain or layout.channels > 1 or (colours := _palette_of(directory, layout.first.bits)) is None:
        return Look(refusal=_UNREADABLE_MAP)
    return Look(colours.take(np.arange(1 << header.depth), axis=0, mode="clip"), orientation=look.orientation)


def look_of(directory: Directory, channels: int, depth: int) -> Look:
    """Where 0 is white, the samples are taken to be inverted already."""
    photometric = directory.number(Tag.PHOTOMETRIC, WHITE_IS_ZERO)
    orientation = directory.number(Tag.ORIENTATION, UPRIGHT)
    colours = 3 if photometric == RGB else 1
    if photometric > PALETTE or channels < colours:
        return Look(refusal=UNSHOWABLE)
    if photometric == PALETTE:
        palette = _palette_of(directory, depth) if channels == 1 and depth <= 8 else None
        refusal = _UNREADABLE_MAP if palette is None else ""
        return Look(palette, orientation=orientation, refusal=refusal)
    extras = directory.numbers(Tag.EXTRA_SAMPLES)[: channels - colours].tolist()
    if not extras and channels == colours + 1:
        extras = [_STRAIGHT]
    for channel, meaning in enumerate(extras, colours):
        if meaning in (_PREMULTIPLIED, _STRAIGHT):
            kept = (*range(colours), channel)
            return Look(kept=kept, premultiplied=meaning == _PREMULTIPLIED, orientation=orientation)
    return Look(kept=tuple(range(colours)), orientation=orientation)


def _palette_of(directory: Directory, depth: int) -> Samples | None:
    """Of 8 bits where that loses nothing. Some old writers use only each number's low byte."""
    numbers = directory.numbers(Tag.COLOUR_MAP)
    if len(numbers) != 3 << depth or numbers.itemsize != 2:
        return None
    colours = numbers.astype(np.uint16).reshape(3, -1).T.copy()
    high, low = colours >> 8, colours & 255
    if not high.any():
        return low.astype(np.uint8)
    return high.astype(np.uint8) if ((low == 0) | (low == high)).all() else colours
