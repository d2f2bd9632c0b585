"""The Handler of Windows and OS/2 bitmaps."""

import struct

import numpy as np

from iflowcli.container.wire import Bytes
from iflowcli.errors import InputError
from iflowcli.formats.base import Held, Parts, Shown, Work
from iflowcli.formats.feed import Feed
from iflowcli.formats.pages import refused_page
from iflowcli.formats.rasters.envelope import PalettePlace
from iflowcli.formats.rasters.found import Found, plain_header
from iflowcli.formats.rasters.gather import Findings, gather, unmodelled
from iflowcli.formats.rasters.outline import envelope_of
from iflowcli.formats.rasters.restore import put_together, read_envelope, tied_to_the_bytes
from iflowcli.formats.rasters.strip import CONSTANT, Strip
from iflowcli.native.library import Samples
from iflowcli.picture import Look, Rect

__all__ = ["put_together", "read_envelope", "tied_to_the_bytes"]

_FILE_HEAD, _OS2_HEAD, _MASKS_AT, _V4_HEAD = 14, 12, 54, 108
_INFO_HEAD, _ALPHA_HEAD, _OS2_LONG_HEAD = 40, 56, 64
_IMAGE_BYTES_AT, _ALPHA_MASK_AT = 34, 66
_ALPHA = 3
_UNCOMPRESSED, _MASKED, _ALPHA_MASKED = 0, 3, 6
_USUAL_MASKS = (0xFF0000, 0xFF00, 0xFF, 0xFF000000)


def _fields(data: Bytes) -> tuple[int, ...]:
    """Where the rows start, the header's size, the width, the height, bits a pixel, compression and colours."""
    head = bytes(data[:_MASKS_AT]).ljust(_MASKS_AT, b"\0")
    if head[_FILE_HEAD] == _OS2_HEAD:
        return *struct.unpack_from("<10xIIHH2xH", head), _UNCOMPRESSED, 0
    return struct.unpack_from("<10xIIii2xHI12xI", head)


def _stride(width: int, bits: int) -> int:
    return (width * bits + 31) // 32 * 4


def peek_pixels(start: bytes) -> int:
    """See Handler."""
    return abs(_fields(start)[2] * _fields(start)[3])


def take_one(feed: Feed) -> None:
    """See Handler. Some writers leave the file's size 0, and only that or the header tells compressed rows' length."""
    feed.take(_FILE_HEAD + _OS2_HEAD)
    if feed.taken[_FILE_HEAD:][:1] != bytes([_OS2_HEAD]):
        feed.take(_IMAGE_BYTES_AT + 4 - len(feed.taken))
    start, head_size, width, height, bits, compression, _ = _fields(bytes(feed.taken[:]))
    rows_bytes = _stride(width, bits) * abs(height)
    if head_size >= _INFO_HEAD and compression not in (_UNCOMPRESSED, _MASKED, _ALPHA_MASKED):
        rows_bytes = int.from_bytes(feed.taken[_IMAGE_BYTES_AT:], "little")
    stated = int.from_bytes(feed.taken[2:6], "little")
    feed.take(max(stated, start + rows_bytes, len(feed.taken)) - len(feed.taken))


def take_apart(data: Bytes, work: Work) -> Parts:
    """See Handler."""
    start, head_size, width, height, bits, compression, colours = _fields(data)
    if not _OS2_HEAD <= head_size <= start - _FILE_HEAD or start > len(data):
        raise InputError("has an invalid BMP header")
    header, rect = plain_header(width, abs(height)), Rect(0, 0, width, abs(height))
    if compression not in (_UNCOMPRESSED, _MASKED, _ALPHA_MASKED):
        return unmodelled(header, "its rows are compressed")
    if bits not in (1, 2, 4, 8, 24, 32):
        return unmodelled(header, f"it has {bits} bits a pixel")
    palette = PalettePlace()
    slots: tuple[int, ...] = (2, 1, 0) if bits > 8 else (0,)
    if bits <= 8:
        at, step = _FILE_HEAD + head_size, 3 if head_size == _OS2_HEAD else 4
        palette = PalettePlace(at + 2, at + 1, at, step, min(colours or 256, (start - at) // step))
    elif bits == 32 and not (slots := _slots_of_words(data, start, rect.area, compression)):
        return unmodelled(header, "its channels are not whole bytes")
    channels = sum(slot < CONSTANT for slot in slots)
    header = header._replace(channels=channels, depth=min(bits, 8), indexed=bits <= 8)
    strip = Strip(0, rect, _stride(width, bits), rect.height, header.depth, slots, flipped=height > 0)
    return gather(data, Findings(header, [rect], [Found(start, len(data), strip)], palette), work)


def _slots_of_words(data: Bytes, start: int, pixels: int, compression: int) -> tuple[int, ...]:
    """The byte that no colour uses is alpha, unless no mask says so and it never changes."""
    stated = struct.unpack("<4I", bytes(data[_MASKS_AT : min(start, _MASKS_AT + 16)]).ljust(16, b"\0"))
    masks = list(stated[:3] if compression else _USUAL_MASKS[:3])
    slots = [masks.index(255 << shift) if 255 << shift in masks else 3 for shift in range(0, 32, 8)]
    if sorted(slots) != [0, 1, 2, 3]:
        return ()
    spare = np.frombuffer(data, np.uint8)[start : start + 4 * pixels][slots.index(3) :: 4]
    if not (compression and stated[3]) and len(spare) and spare.min() == spare.max():
        slots[slots.index(3)] = CONSTANT + int(spare[0])
    return tuple(slots)


def show(held: Held) -> Shown:
    """See Handler. A fourth byte is alpha only where a mask says so."""
    envelope = envelope_of(held)
    _, head_size, _, _, _, compression, _ = _fields(envelope.other)
    slots = next(iter(envelope.strips)).strip.slots
    if _OS2_HEAD < head_size < _INFO_HEAD:
        look = Look(refusal="has a shortened OS/2 header, which iflow cannot show")
    elif compression != _UNCOMPRESSED and len(slots) < 4:
        return Shown([refused_page("has rows of a compression that iflow cannot read")])
    else:
        look = Look()
    if held.header.indexed:
        look = look._replace(palette=envelope.palette.palette(envelope.other)[:, :3])
    elif held.header.channels == 4:
        has_mask = compression == _ALPHA_MASKED or (head_size >= _ALPHA_HEAD and head_size != _OS2_LONG_HEAD)
        mask = int.from_bytes(envelope.other[_ALPHA_MASK_AT : _ALPHA_MASK_AT + 4], "little") if has_mask else 0
        if not mask:
            look = look._replace(kept=(0, 1, 2))
        elif _ALPHA not in slots or mask != 255 << 8 * slots.index(_ALPHA):
            look = Look(refusal="has an alpha channel that is not a whole byte, which iflow cannot show")
    return Shown([held.page(0, look)])


def written(samples: Samples) -> list[Bytes]:
    """A new file of 8-bit grey, RGB or RGBA. Alpha takes a version 4 header, without which readers ignore it."""
    height, width, channels = samples.shape
    rows = np.zeros((height, _stride(width, 8 * channels)), np.uint8)
    rows[:, : width * channels] = samples[::-1, :, [2, 1, 0, 3][:channels] if channels > 1 else [0]].reshape(height, -1)
    more = b"".join(bytes([level, level, level, 0]) for level in range(256)) if channels == 1 else b""
    head_size, compression = (_V4_HEAD, _MASKED) if channels == 4 else (_INFO_HEAD, _UNCOMPRESSED)
    if channels == 4:
        more = (struct.pack("<4I", *_USUAL_MASKS) + b"BGRs").ljust(_V4_HEAD - _INFO_HEAD, b"\0")
    start = _MASKS_AT + len(more)
    if start + rows.size >> 32:
        raise InputError("is too large for a BMP")
    fields = (start + rows.size, start, head_size, width, height, 1, 8 * channels, compression, rows.size)
    return [struct.pack("<2sI4xIIiiHHII16x", b"BM", *fields) + more, rows.data.cast("B")]
