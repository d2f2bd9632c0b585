"""The Handler of Windows and OS/2 bitmaps."""

import struct
from typing import NamedTuple

import numpy as np

from iflowcli.container.series import Series
from iflowcli.container.wire import Bytes
from iflowcli.errors import InputError
from iflowcli.formats.base import Held, Kit, Shown, Work
from iflowcli.formats.feed import Feed
from iflowcli.formats.pages import refused_page
from iflowcli.formats.rasters.envelope import PalettePlace
from iflowcli.formats.rasters.found import Found, FoundFile, FoundSeries, UnreachableError, plain_found, plain_header
from iflowcli.formats.rasters.gather import Findings, gather, unmodelled
from iflowcli.formats.rasters.outline import envelope_of
from iflowcli.formats.rasters.restore import put_together, read_envelope, tied_to_the_bytes
from iflowcli.formats.rasters.strip import CONSTANT, WIDEST_FIELD, Strip, depth_for
from iflowcli.formats.readable import Readable, WholeFile
from iflowcli.native.library import Samples
from iflowcli.picture import Header, Look, Rect

__all__ = ["put_together", "read_envelope", "tied_to_the_bytes"]

_FILE_HEAD, _OS2_HEAD, _MASKS_AT, _V4_HEAD = 14, 12, 54, 108
_INFO_HEAD, _ALPHA_HEAD, _OS2_LONG_HEAD = 40, 56, 64
_IMAGE_BYTES_AT, _ALPHA_MASK_AT = 34, 66
_ALPHA = 3
_UNCOMPRESSED, _MASKED, _ALPHA_MASKED = 0, 3, 6
_USUAL_MASKS = (0xFF0000, 0xFF00, 0xFF, 0xFF000000)
_USUAL_SHORT_MASKS = (0x7C00, 0x3E0, 0x1F)
_BYTES_AT_ONCE = 1 << 22
_FARTHEST_PALETTE = 1 << 16
_UNREADABLE_ROWS = "has rows of a compression that iflow cannot read"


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


class _Bitmap(NamedTuple):
    header: Header
    rows: Found
    palette: PalettePlace
    look: Look  # but for its palette


def _read_bitmap(file: Readable) -> _Bitmap:
    """Raises UnreachableError for rows that no strip can hold."""
    head = bytes(file.read(0, min(len(file), _ALPHA_MASK_AT + 4)) or b"")
    start, head_size, width, height, bits, compression, colours = _fields(head)
    if not _OS2_HEAD <= head_size <= start - _FILE_HEAD or start > len(file):
        raise InputError("has an invalid BMP header")
    header, rect = plain_header(width, abs(height)), Rect(0, 0, width, abs(height))
    if compression not in (_UNCOMPRESSED, _MASKED, _ALPHA_MASKED):
        raise UnreachableError("its rows are compressed", header)
    if bits not in (1, 2, 4, 8, 16, 24, 32):
        raise UnreachableError(f"it has {bits} bits a pixel", header)
    strip = Strip(0, rect, _stride(width, bits), rect.height, min(bits, 8), (2, 1, 0), flipped=height > 0)
    palette = PalettePlace()
    if bits <= 8:
        at, step = _FILE_HEAD + head_size, 3 if head_size == _OS2_HEAD else 4
        palette = PalettePlace(at + 2, at + 1, at, step, min(colours or 256, (start - at) // step))
        strip = strip._replace(slots=(0,))
    elif bits != 24:
        stated = struct.unpack("<4I", head[_MASKS_AT:start].ljust(16, b"\0"))
        masks = stated if compression else _USUAL_MASKS[:3] if bits == 32 else _USUAL_SHORT_MASKS
        strip = _strip_of_words(file, Found(start, len(file), strip), bits, masks)
    depth = depth_for(max(8, *strip.fields)) if strip.fields else strip.bits
    header = header._replace(channels=sum(slot < CONSTANT for slot in strip.slots), depth=depth, indexed=bits <= 8)
    return _Bitmap(header, Found(start, len(file), strip), palette, _look_of(head, header, strip))


def _strip_of_words(file: Readable, rows: Found, bits: int, masks: tuple[int, ...]) -> Strip:
    """The bits that no colour uses are alpha, unless no mask says so and they never change."""
    spare = (1 << bits) - 1 ^ (masks[0] | masks[1] | masks[2])
    fields = sorted((mask, channel) for channel, mask in enumerate((*masks[:3], spare)) if mask)
    widths, slots = tuple(mask.bit_count() for mask, _ in fields), [channel for _, channel in fields]
    lie_in_turn = all(mask == (1 << widths[place]) - 1 << sum(widths[:place]) for place, (mask, _) in enumerate(fields))
    if not (all(masks[:3]) and lie_in_turn and sum(widths) == bits and max(widths) <= WIDEST_FIELD):
        raise UnreachableError("its channels are not plain bit fields", Header(*rows.strip.rect[2:], 1, 8))
    is_bytes = set(widths) == {8}
    value = _constant_under(spare, file, rows, bits) if spare and not any(masks[3:]) else None
    if value is not None and (is_bytes or not value):
        slots[slots.index(_ALPHA)] = CONSTANT + value // (spare & -spare)
    return rows.strip._replace(slots=tuple(slots), bits=8 if is_bytes else bits, fields=() if is_bytes else widths)


def _constant_under(mask: int, file: Readable, rows: Found, bits: int) -> int | None:
    """What every pixel has there, if they agree. No header tells that, so the rows are read, some at a time."""
    start, end, strip = rows
    step, first = max(_BYTES_AT_ONCE // strip.stride, 1) * strip.stride, None
    if start + strip.size > end:
        raise InputError("is truncated")
    for at in range(start, start + strip.size, step):
        data = file.read(at, min(step, start + strip.size - at)) or b""
        words = (
            np.frombuffer(data, f"<u{bits // 8}").reshape(-1, 8 * strip.stride // bits)[:, : strip.rect.width] & mask
        )
        first = int(words[0, 0]) if first is None else first
        if (words != first).any():
            return None
    return first


def take_apart(data: Bytes, work: Work) -> Kit:
    """See Handler."""
    try:
        header, rows, palette, _ = _read_bitmap(WholeFile(data))
    except UnreachableError as error:
        return unmodelled(error.header, error.flaw)
    if rows.strip.fields:
        return unmodelled(header, "its channels are not whole bytes")
    return gather(data, Findings(header, [rows.strip.rect], [rows], palette), work)


def find(file: Readable, work: Work) -> FoundFile:
    """See RasterHandler."""
    header, (start, _, strip), place, look = _read_bitmap(file)
    if header.indexed:
        front = file.read(0, min(place.blue + place.entries * place.step, start, _FARTHEST_PALETTE)) or b""
        look = look._replace(palette=place.palette(front)[: 1 << header.depth, :3].copy())
    shape = (header.height, header.width) + (header.channels,) * (header.channels > 1)
    series = Series(0, 1, header.width, header.height, shape, look=look)
    found = FoundSeries(series, header._replace(indexed=False), [plain_found(start, strip, len(file))])
    return FoundFile([found], 1, strip.is_classic)


def _look_of(head: Bytes, header: Header, strip: Strip) -> Look:
    """But for any palette. The spare bits are alpha only where a mask says so."""
    _, head_size, _, _, _, compression, _ = _fields(head)
    look = Look()
    if _OS2_HEAD < head_size < _INFO_HEAD:
        look = Look(refusal="has a shortened OS/2 header, which iflow cannot show")
    elif compression != _UNCOMPRESSED and len(strip.slots) < 4 and not strip.fields:
        return Look(refusal=_UNREADABLE_ROWS)
    if header.channels < 4:
        return look
    has_mask = compression == _ALPHA_MASKED or (head_size >= _ALPHA_HEAD and head_size != _OS2_LONG_HEAD)
    mask = int.from_bytes(head[_ALPHA_MASK_AT : _ALPHA_MASK_AT + 4], "little") if has_mask else 0
    if not mask:
        return look._replace(kept=(0, 1, 2))
    widths, place = strip.fields or (8,) * 4, strip.slots.index(_ALPHA) if _ALPHA in strip.slots else None
    if place is None or mask != (1 << widths[place]) - 1 << sum(widths[:place]):
        return Look(refusal="has an alpha channel that is not a whole byte, which iflow cannot show")
    return look


def show(held: Held) -> Shown:
    """See Handler."""
    envelope = envelope_of(held)
    look = _look_of(envelope.other, held.header, next(iter(envelope.strips)).strip)
    if look.refusal == _UNREADABLE_ROWS:
        return Shown([refused_page(look.refusal)])
    if held.header.indexed:
        look = look._replace(palette=envelope.palette.palette(envelope.other)[:, :3])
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
