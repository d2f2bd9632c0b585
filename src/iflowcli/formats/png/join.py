"""Joining still PNGs into an animation, each frame replacing the whole canvas."""

import struct
from collections.abc import Sequence
from fractions import Fraction
from itertools import count

from iflowcli.formats.png.image import IEND, SIGNATURE, whole_chunks
from iflowcli.formats.png.write import chunk

_FRAME_CONTROL = struct.Struct(">I8s8xHH2x")  # sequence, size and delay; at the corner, kept, and not blended
_SIZE_IN_FILE = slice(16, 24)
_MOST_DELAY = 0xFFFF  # of its numerator and its denominator


def joined_as_animation(pngs: Sequence[bytes], milliseconds: Sequence[float], plays: int, hides_first: bool) -> bytes:
    """They must have the same IHDR. The chunks before the first one's image data are kept.

    With `hides_first`, the first is only for viewers that know no animation, and has no duration.
    """
    pieces, sequence = [], count()
    for number, png in enumerate(pngs):
        data = [found for found in whole_chunks(png, len(SIGNATURE)) if found.kind == b"IDAT"]
        if not number:
            pieces += [png[: data[0].start], chunk(b"acTL", struct.pack(">II", len(pngs) - hides_first, plays))]
        if number >= hides_first:
            delay = _delay(milliseconds[number - hides_first])
            pieces.append(chunk(b"fcTL", _FRAME_CONTROL.pack(next(sequence), png[_SIZE_IN_FILE], *delay)))
        for found in data:
            if number:
                pieces.append(chunk(b"fdAT", next(sequence).to_bytes(4) + found.data))
            else:
                pieces.append(png[found.start : found.end])
    return b"".join([*pieces, IEND])


def _delay(milliseconds: float) -> tuple[int, int]:
    seconds = min(Fraction(milliseconds) / 1000, Fraction(_MOST_DELAY))
    nearest = seconds.limit_denominator(int(_MOST_DELAY / max(seconds, Fraction(1))))
    return nearest.numerator, nearest.denominator
