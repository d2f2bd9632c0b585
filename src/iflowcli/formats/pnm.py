"""The Handler of Netpbm's formats: PBM, PGM, PPM and PAM, as bytes or as text."""

import re
from typing import NamedTuple

import numpy as np

from iflowcli.container.wire import Bytes, Reader
from iflowcli.errors import CorruptError, InputError
from iflowcli.formats.base import Held, Parts, Shown, Work
from iflowcli.formats.feed import Feed
from iflowcli.formats.rasters.envelope import read_front
from iflowcli.formats.rasters.found import Found, plain_header
from iflowcli.formats.rasters.gather import Findings, gather, unmodelled
from iflowcli.formats.rasters.outline import envelope_of
from iflowcli.formats.rasters.restore import put_together, read_envelope, tied_to_the_bytes
from iflowcli.formats.rasters.strip import Coding, Strip
from iflowcli.limits import MAX_FRAMES
from iflowcli.native.library import Samples
from iflowcli.picture import Look, Rect

__all__ = ["put_together", "read_envelope", "tied_to_the_bytes"]

_MOST_HEADER_BYTES = 1 << 20
_MOST_PIPED_HEADER_BYTES = 4096  # it is read a byte at a time; a longer one ends the splitting
_FIELD = rb"(?:\s|#[^\r\n]*+)++(\d{1,10})"
_END = rb"(?:\s|#[^\r\n]*+[\r\n])"
_PAM_HEADER = rb"P7\s(?s:.*?)\n[^\S\n]*+ENDHDR[^\n]*+\n"
_HEADER = re.compile(rb"P[14]%b%b|P[2356]%b%b|%b" % (2 * _FIELD, _END, 3 * _FIELD, _END, _PAM_HEADER))
_BYTE_ORDER_MARKS = (b"\xef\xbb\xbf", b"\xff\xfe", b"\xfe\xff")
_TEXT_AT_ONCE = 1 << 16
_COMMENT = re.compile(rb"#[^\r\n]*+")
_TUPLE_TYPE = re.compile(rb"(?m)^[ \t]*+TUPLTYPE(.*)")
_TUPLE_TYPES = {1: b"GRAYSCALE", 2: b"GRAYSCALE_ALPHA", 3: b"RGB", 4: b"RGB_ALPHA"}
_CHANNELS_SHOWN = {name: count for count, name in _TUPLE_TYPES.items()} | {
    b"BLACKANDWHITE": 1,
    b"BLACKANDWHITE_ALPHA": 2,
}


class _Head(NamedTuple):
    kind: int
    width: int
    height: int
    channels: int
    white: int
    end: int

    @property
    def is_text(self) -> bool:
        return self.kind < 4

    @property
    def bits(self) -> int:
        return 1 if self.kind == 4 else 8 if self.white < 256 else 16

    @property
    def stride(self) -> int:
        return (self.width * self.channels * self.bits + 7) // 8

    @property
    def data_end(self) -> int:
        return self.end + self.height * self.stride

    def matches(self, first: "_Head") -> bool:
        return self[:-1] == first[:-1]


def _read_head(data: Bytes, at: int = 0) -> _Head | None:
    if not (found := _HEADER.match(data, at, at + _MOST_HEADER_BYTES)):
        return None
    kind, numbers = data[at + 1] - ord("0"), [int(bytes(number)) for number in found.groups() if number]
    if kind != 7:
        return _Head(kind, numbers[0], numbers[1], 3 if kind in (3, 6) else 1, [*numbers, 1][2], found.end())
    fields = dict(re.findall(rb"(?m)^[ \t]*([A-Z]+)[ \t]+(\d{1,10})\s*$", bytes(found[0])))
    width, height, channels, white = (int(fields.get(key, 0)) for key in (b"WIDTH", b"HEIGHT", b"DEPTH", b"MAXVAL"))
    return _Head(kind, width, height, channels, white, found.end())


def peek_pixels(start: bytes) -> int:
    """See Handler."""
    return head.width * head.height if (head := _read_head(start)) else 0


def take_one(feed: Feed) -> None:
    """See Handler."""
    head = None
    while len(feed.taken) < _MOST_PIPED_HEADER_BYTES and feed.take(1):
        if feed.taken[-1:].isspace() and (head := _read_head(bytes(feed.taken[:]))):
            break
    if not head:
        feed.take(None)
    elif head.is_text:
        _take_numbers(feed, head.width * head.height * head.channels, is_bitmap=head.kind == 1)
    else:
        feed.take(head.data_end - head.end)


def _take_numbers(feed: Feed, count: int, is_bitmap: bool) -> None:
    """With the end of the last one's line. Each is at least a byte, so taking as many as are left never overshoots."""
    while count > 0:
        start = len(feed.taken)
        has_more = feed.take(min(count, _TEXT_AT_ONCE))
        if b"#" in feed.taken[start:].replace(b"\r", b"\n").rpartition(b"\n")[2]:
            while feed.peek(1) not in b"\r\n":
                feed.take(1)
        while not is_bitmap and feed.taken[-1:].isdigit() and feed.peek(1).isdigit():
            feed.take(1)
        numbers = _COMMENT.sub(b" ", feed.taken[start:]).split()
        digits = b"".join(numbers)
        if not has_more or (digits and not digits.isdigit()):
            feed.take(None)
            return
        count -= len(digits) if is_bitmap else len(numbers)
    while feed.taken[-1:] != b"\n" and feed.peek(1).isspace():
        feed.take(1)


def take_apart(data: Bytes, work: Work) -> Parts:
    """See Handler. Further images of the same size and kind are frames."""
    if bytes(data[:3]).startswith(_BYTE_ORDER_MARKS):
        raise InputError("starts with a byte-order mark, which a PNM may not have; save it as plain ASCII")
    first = _read_head(data)
    if not first or not 0 < first.white < 65536 or not first.channels:
        raise InputError("has an invalid PNM header")
    header, is_bitmap = plain_header(first.width, first.height), first.kind in (1, 4)
    if first.channels > 4:
        return unmodelled(header, f"it has {first.channels} channels")
    heads = [first]
    while not first.is_text and len(heads) < MAX_FRAMES and (head := _read_head(data, heads[-1].data_end)):
        if not head.matches(first) or head.data_end > len(data):
            break
        heads.append(head)
    header = header._replace(channels=first.channels, depth=1 if is_bitmap else first.bits)
    rect, coding = Rect(0, 0, first.width, first.height), (Coding.DIGITS, Coding.NUMBERS)[first.kind > 1]
    strip = Strip(0, rect, first.stride, first.height, first.bits, tuple(range(first.channels)), big_endian=True)
    strip = strip._replace(coding=coding if first.is_text else Coding.PLAIN, inverted=is_bitmap)
    found = [Found(head.end, len(data), strip._replace(frame=number)) for number, head in enumerate(heads)]
    white = 0 if first.white == (1 << header.depth) - 1 else first.white
    return gather(data, Findings(header, [rect] * len(heads), found, white=white), work)


def show(held: Held) -> Shown:
    """See Handler."""
    envelope = envelope_of(held)
    other, looks = Reader(envelope.other), dict[int, Look]()
    for placed in envelope.strips:
        gap = other.take(placed.gap)
        if placed.strip.frame not in looks:
            looks[placed.strip.frame] = _look_of(gap, held.header.channels)
    white = min(envelope.white, (1 << held.header.depth) - 1)
    if 0 < white <= 255 and held.header.depth > 8:
        raise CorruptError("is damaged: its white does not fit its bit depth")
    pages = [held.page(frame, looks.get(frame, Look()), white) for frame in range(len(held.rects))]
    return Shown(pages, further=envelope.tail)


def _look_of(header: Bytes, channels: int) -> Look:
    found = _TUPLE_TYPE.search(header) if header[:2] == b"P7" else None
    if not found or not (tuple_type := bytes(found[1]).strip()):
        return Look()
    if 0 < (shown := _CHANNELS_SHOWN.get(tuple_type, 0)) <= channels:
        return Look(kept=tuple(range(shown)))
    name = tuple_type[:32].decode("ascii", "replace")
    return Look(refusal=f"has {channels} channels of the tuple type {name}, which iflow cannot show; .npy keeps them")


def suffix_of_envelope(envelope: Bytes) -> str:
    """`suffix_of` for a file that was taken apart."""
    return suffix_of(read_front(Reader(envelope)).other)


def suffix_of(start: Bytes) -> str:
    """The one that says the most of a file that starts so."""
    return {b"1": ".pbm", b"4": ".pbm", b"2": ".pgm", b"5": ".pgm", b"7": ".pam"}.get(bytes(start[1:2]), ".ppm")


def written(samples: Samples, white: int, suffix: str) -> list[Bytes]:
    """A new file. The channels must suit the suffix."""
    height, width, channels = samples.shape
    if suffix == ".pbm":
        return [b"P4\n%d %d\n" % (width, height), np.packbits(samples[..., 0] == 0, axis=1).tobytes()]
    if suffix == ".pam" or channels % 2 == 0:
        fields = (width, height, channels, white, _TUPLE_TYPES[channels])
        head = b"P7\nWIDTH %d\nHEIGHT %d\nDEPTH %d\nMAXVAL %d\nTUPLTYPE %b\nENDHDR\n" % fields
    else:
        head = b"P%d\n%d %d\n%d\n" % (5 if channels == 1 else 6, width, height, white)
    return [head, samples.astype("u1" if white < 256 else ">u2", order="C", copy=False).reshape(-1).view("u1").data]
