"""The Handler of Netpbm's formats: PBM, PGM, PPM and PAM, as bytes or as text."""

import re
from array import array
from typing import NamedTuple

import numpy as np

from iflowcli.container.series import MAX_BANDS, Series
from iflowcli.container.wire import Bytes, Reader
from iflowcli.errors import CorruptError, InputError
from iflowcli.formats.base import Held, Kit, Shown, Work
from iflowcli.formats.feed import Feed
from iflowcli.formats.further import past_padding, starts_image
from iflowcli.formats.rasters.envelope import read_front
from iflowcli.formats.rasters.found import (
    Found,
    FoundFile,
    FoundSeries,
    LazyStrips,
    Offsets,
    UnreachableError,
    least_bytes,
    plain_header,
)
from iflowcli.formats.rasters.gather import Findings, gather, unmodelled
from iflowcli.formats.rasters.outline import envelope_of
from iflowcli.formats.rasters.restore import put_together, read_envelope, tied_to_the_bytes
from iflowcli.formats.rasters.strip import MOST_SLOTS, Coding, Strip
from iflowcli.formats.readable import Readable, WholeFile, read_within
from iflowcli.limits import MAX_FRAMES, MAX_SIDE
from iflowcli.native.library import Samples
from iflowcli.picture import UNSHOWABLE, Header, Look, Rect

__all__ = ["put_together", "read_envelope", "tied_to_the_bytes"]

_USUAL_HEADER_BYTES, _MOST_HEADER_BYTES = 256, 1 << 20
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
    tuple_type: bytes = b""

    @property
    def is_valid(self) -> bool:
        return 0 < self.white < 65536 and self.channels > 0

    @property
    def is_bitmap(self) -> bool:
        return self.kind in (1, 4)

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

    @property
    def header(self) -> Header:
        """More channels than a record has are bands."""
        channels = self.channels if self.channels <= MOST_SLOTS else 1
        return plain_header(self.width, self.height)._replace(
            channels=channels, depth=1 if self.is_bitmap else self.bits
        )

    @property
    def odd_white(self) -> int:
        """0 if it is the highest sample of the depth."""
        return 0 if self.white == (1 << self.header.depth) - 1 else self.white

    @property
    def strip(self) -> Strip:
        rect, slots = Rect(0, 0, self.width, self.height), tuple(range(self.header.channels))
        coding = Coding.PLAIN if not self.is_text else Coding.DIGITS if self.is_bitmap else Coding.NUMBERS
        strip = Strip(0, rect, self.stride, self.height, self.bits, slots, coding, big_endian=True)
        return strip._replace(inverted=self.is_bitmap, bands=self.channels // len(slots))

    def is_within(self, file_bytes: int) -> bool:
        return self.end < self.data_end <= file_bytes and max(self.width, self.height) <= MAX_SIDE

    def matches(self, first: "_Head") -> bool:
        return self._replace(end=0, tuple_type=b"") == first._replace(end=0, tuple_type=b"")


def _read_head(data: Bytes, at: int = 0) -> _Head | None:
    if not (found := _HEADER.match(data, at, at + _MOST_HEADER_BYTES)):
        return None
    kind, numbers = data[at + 1] - ord("0"), [int(bytes(number)) for number in found.groups() if number]
    if kind != 7:
        return _Head(kind, numbers[0], numbers[1], 3 if kind in (3, 6) else 1, [*numbers, 1][2], found.end())
    fields = dict(re.findall(rb"(?m)^[ \t]*([A-Z]+)[ \t]+(\d{1,10})\s*$", bytes(found[0])))
    width, height, channels, white = (int(fields.get(key, 0)) for key in (b"WIDTH", b"HEIGHT", b"DEPTH", b"MAXVAL"))
    return _Head(kind, width, height, channels, white, found.end(), _tuple_type(found[0]))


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


def _first_head(file: Readable) -> _Head:
    if bytes(file.read(0, min(len(file), 3)) or b"").startswith(_BYTE_ORDER_MARKS):
        raise InputError("starts with a byte-order mark, which a PNM may not have; save it as plain ASCII")
    first = _head_at(file, 0)
    if not first or not first.is_valid:
        raise InputError("has an invalid PNM header")
    return first


def _head_at(file: Readable, at: int) -> _Head | None:
    """Reads little where the header is short."""
    for most in (_USUAL_HEADER_BYTES, _MOST_HEADER_BYTES):
        text = bytes(file.read(at, max(min(len(file) - at, most), 0)) or b"")
        if head := _read_head(text):
            return head._replace(end=at + head.end)
    return None


def find(file: Readable, work: Work) -> FoundFile:
    """See RasterHandler. Images of one kind that follow one another are a series. Nothing is sought after a text."""
    head: _Head | None = _first_head(file)
    found: list[FoundSeries] = []
    pages = end = 0
    while head and len(found) < MAX_FRAMES:
        first, starts = head, array("q")
        while head and head.matches(first) and head.tuple_type == first.tuple_type:
            starts.append(head.end)
            end = len(file) if head.is_text else head.data_end
            head = _head_at(file, end)
            head = head if head and head.is_valid and not head.is_text and head.is_within(len(file)) else None
        found.append(_series_of(first, np.frombuffer(starts, np.int64), pages, len(file)))
        pages += len(starts)
    whole = FoundFile(found, pages, pages <= MAX_FRAMES and all(each.series.bands == 1 for each in found))
    has_further = starts_image(past_padding(read_within(file, end, _MOST_HEADER_BYTES)))
    return whole.with_further_images() if has_further else whole


def _series_of(head: _Head, starts: Offsets, first_page: int, file_bytes: int) -> FoundSeries:
    header, strip = head.header, head.strip
    if head.end + least_bytes(strip) > file_bytes:
        raise InputError("is truncated")
    if strip.bands > MAX_BANDS:
        raise UnreachableError(f"it has {head.channels} channels", header)
    shape = (len(starts),) * (len(starts) > 1) + (head.height, head.width) + (head.channels,) * (head.channels > 1)
    look = _look_of(head.tuple_type, head.channels) if strip.bands == 1 or head.tuple_type else Look(refusal=UNSHOWABLE)
    series = Series(
        first_page,
        len(starts),
        head.width,
        head.height,
        shape,
        strip.bands,
        white=head.odd_white,
        look=look,
        is_paged=strip.bands == 1,
    )
    ends = np.full_like(starts, file_bytes) if head.is_text else starts + strip.size
    return FoundSeries(series, header, LazyStrips(starts, ends, lambda page: strip._replace(frame=page * strip.bands)))


def take_apart(data: Bytes, work: Work) -> Kit:
    """See Handler. Further images of the same size and kind are frames."""
    first = _first_head(WholeFile(data))
    if first.channels > MOST_SLOTS:
        return unmodelled(plain_header(first.width, first.height), f"it has {first.channels} channels")
    heads = [first]
    while not first.is_text and len(heads) < MAX_FRAMES and (head := _read_head(data, heads[-1].data_end)):
        if not head.matches(first) or head.data_end > len(data):
            break
        heads.append(head)
    header, strip = first.header, first.strip
    found = [Found(head.end, len(data), strip._replace(frame=number)) for number, head in enumerate(heads)]
    return gather(data, Findings(header, [strip.rect] * len(heads), found, white=first.odd_white), work)


def show(held: Held) -> Shown:
    """See Handler."""
    envelope = envelope_of(held)
    other, looks = Reader(envelope.other), dict[int, Look]()
    for placed in envelope.strips:
        gap = other.take(placed.gap)
        if placed.strip.frame not in looks:
            looks[placed.strip.frame] = _look_of(_tuple_type(gap), held.header.channels)
    white = min(envelope.white, (1 << held.header.depth) - 1)
    if 0 < white <= 255 and held.header.depth > 8:
        raise CorruptError("is damaged: its white does not fit its bit depth")
    pages = [held.page(frame, looks.get(frame, Look()), white) for frame in range(len(held.rects))]
    return Shown(pages, further=envelope.tail)


def _tuple_type(header: Bytes) -> bytes:
    found = _TUPLE_TYPE.search(header) if header[:2] == b"P7" else None
    return bytes(found[1]).strip() if found else b""


def _look_of(tuple_type: bytes, channels: int) -> Look:
    if not tuple_type:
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
