"""Encoder's choice: finding a JPEG's segments and its geometry, as leniently as libjpeg does."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from iflowcli.container.geometry import BLOCK_SIZE, MAX_SAMPLING, ORIENTATIONS, ZIGZAG, Component, Geometry, Steps
from iflowcli.formats.directories import exif_orientation
from iflowcli.formats.jpeg import markers
from iflowcli.formats.jpeg.script import (
    FRAME_COMPONENT_BYTES,
    FRAME_HEAD_BYTES,
    FlawError,
    Script,
    TooLongError,
    require,
)
from iflowcli.native.jpeg_file import CODE_LENGTHS, SYMBOLS

# Restart markers and reserved ones belong to a scan's data, or else are passed over.
NEXT_MARKER = re.compile(rb"\xff[\xc0-\xcf\xd8-\xfe]")
EXIF_START = b"Exif\0\0"
SEGMENT_HEAD_BYTES = 4  # the marker and the length
_MOST_SEGMENTS = 1 << 16
_STEP_SLOTS = 4
_JFIF_BYTES, _ADOBE_BYTES = 14, 12
_OTHER_FRAMES = {
    **dict.fromkeys((0xC9, 0xCA), "it uses arithmetic coding"),
    **dict.fromkeys((0xC3, 0xCB, 0xF7), "it is a lossless JPEG"),
    **dict.fromkeys((0xC5, 0xC6, 0xC7, 0xCD, 0xCE, 0xCF), "it is a hierarchical JPEG"),
}


class MarkerSegment(NamedTuple):
    """`start` is where its marker stands in the file."""

    marker: int
    start: int
    body: bytes

    @property
    def end(self) -> int:
        """A scan's data begins here."""
        return self.start + SEGMENT_HEAD_BYTES + len(self.body)


class Outline(NamedTuple):
    """A JPEG as far as its last scan."""

    geometry: Geometry
    script: Script
    segments: list[MarkerSegment]
    scan_data: list[memoryview]  # each up to the next marker, which may be more than the scan needs


def find_segments(data: memoryview) -> Iterator[MarkerSegment]:
    """Up to the end of the image, or to a segment that is cut short."""
    at = len(markers.START)
    for _ in range(_MOST_SEGMENTS):
        found = NEXT_MARKER.search(data, at)
        if not found or (marker := data[found.start() + 1]) in (markers.SOI, markers.EOI):
            return
        length = int.from_bytes(data[found.end() : found.end() + 2])
        at = found.end() + max(length, 2)
        if at > len(data):
            return
        if length >= 2:
            yield MarkerSegment(marker, found.start(), bytes(data[found.end() + 2 : at]))
    raise TooLongError(f"it has more than {_MOST_SEGMENTS:,} marker segments")


def claimed_size(data: memoryview) -> tuple[int, int, int] | None:
    """The width, height and count of components in the frame header, of any kind of JPEG."""
    for marker, _, body in find_segments(data):
        if (marker in markers.FRAMES or marker in _OTHER_FRAMES) and len(body) >= FRAME_HEAD_BYTES:
            return int.from_bytes(body[3:5]), int.from_bytes(body[1:3]), body[5]
    return None


def huffman_tables(body: bytes) -> list[tuple[int, bytes]]:
    """A DHT segment's tables, each with its name."""
    tables, at = [], 0
    while at < len(body):
        count = sum(body[at + 1 : at + 1 + CODE_LENGTHS])
        end = at + 1 + CODE_LENGTHS + count
        require(count <= SYMBOLS and end <= len(body), "Huffman table")
        tables.append((body[at], body[at + 1 : end]))
        at = end
    return tables


def step_tables(body: bytes) -> list[tuple[int, bytes]]:
    """A DQT segment's tables, each with the byte that has its precision and its slot."""
    tables, at = [], 0
    while at < len(body):
        end = at + 1 + BLOCK_SIZE * (2 if body[at] >> 4 else 1)
        require(body[at] & 15 < _STEP_SLOTS and end <= len(body), "quantisation table")
        tables.append((body[at], body[at + 1 : end]))
        at = end
    return tables


_UNZIGZAG = tuple(ZIGZAG.index(place) for place in range(BLOCK_SIZE))


def steps_in(table: bytes) -> Steps:
    """Of one of `step_tables`."""
    if len(table) == BLOCK_SIZE:
        return tuple(table[index] for index in _UNZIGZAG)
    return tuple(int.from_bytes(table[2 * index : 2 * index + 2]) for index in _UNZIGZAG)


class _Survey:
    """What the segments so far have said."""

    def __init__(self) -> None:
        self.script, self.frame = Script(), b""
        self._slots: dict[int, bytes] = {}
        self.steps: dict[int, Steps] = {}  # a component keeps the table that it had at its first scan

    def take(self, marker: int, body: bytes) -> None:
        if marker in _OTHER_FRAMES:
            raise FlawError(_OTHER_FRAMES[marker])
        if marker in markers.FRAMES:
            self.script.set_frame(marker, body)
            self.frame = body
            if body[0] != 8:
                raise FlawError(f"it has {body[0]} bits a sample")
        elif marker == markers.DHT:
            for name, table in huffman_tables(body):
                self.script.define_table(name, table)
        elif marker == markers.DQT:
            self._slots.update((name & 15, table) for name, table in step_tables(body))
        elif marker == markers.DRI:
            self.script.set_interval(body)
        elif marker == markers.SOS:
            self._take_scan(body)

    def _take_scan(self, body: bytes) -> None:
        scan = self.script.read_scan(body)
        slots = self.frame[FRAME_HEAD_BYTES + 2 :: FRAME_COMPONENT_BYTES]
        new = [index for index in scan.components if index not in self.steps]
        if any(slots[index] not in self._slots for index in new):
            raise FlawError("it lacks a quantisation table")
        self.script.add_scan(scan)
        self.steps.update((index, steps_in(self._slots[slots[index]])) for index in new)

    @property
    def is_complete(self) -> bool:
        """libjpeg looks no further than a sequential first scan that has every component."""
        script = self.script
        return len(script.scans) == 1 and not script.is_progressive and len(self.steps) == len(script.identifiers)

    def components(self) -> tuple[Component, ...]:
        """One that no scan has is all zeros, so its steps do not matter."""
        samplings = [divmod(byte, 16) for byte in self.frame[FRAME_HEAD_BYTES + 1 :: FRAME_COMPONENT_BYTES]]
        require(all(1 <= factor <= MAX_SAMPLING for pair in samplings for factor in pair), "sampling")
        samplings = samplings if len(samplings) > 1 else [(1, 1)]
        any_steps = next(iter(self.steps.values()))
        return tuple(Component(*pair, self.steps.get(index, any_steps)) for index, pair in enumerate(samplings))


def _is_ycc(identifiers: bytes, header: list[MarkerSegment]) -> bool:
    """libjpeg's guess."""
    has_jfif = any(s.marker == markers.APP0 and s.body[:5] == b"JFIF\0" and len(s.body) >= _JFIF_BYTES for s in header)
    adobe = [s.body for s in header if s.marker == markers.APP14 and s.body[:5] == b"Adobe"]
    transforms = [body[_ADOBE_BYTES - 1] for body in adobe if len(body) >= _ADOBE_BYTES]
    if len(identifiers) == 3:
        return has_jfif or (transforms[-1] != 0 if transforms else identifiers != b"RGB")
    return len(identifiers) == 4 and bool(transforms and transforms[-1])


def _orientation(header: list[MarkerSegment]) -> int:
    exif = next((s.body for s in header if s.marker == markers.APP1 and s.body.startswith(EXIF_START)), b"")
    orientation = exif_orientation(exif)
    return orientation if orientation in ORIENTATIONS else 1


def _height_after(data: memoryview, at: int) -> int:
    """A writer that did not know the height gives it after the first scan."""
    segment = bytes(data[at : at + SEGMENT_HEAD_BYTES + 2])
    return int.from_bytes(segment[SEGMENT_HEAD_BYTES:]) if segment.startswith(bytes([0xFF, markers.DNL, 0, 4])) else 0


def outline(data: memoryview) -> Outline:
    """Raises FlawError unless there is a scan. What cannot be made sense of after one is left to follow the image."""
    survey, segments, scan_data = _Survey(), list[MarkerSegment](), list[memoryview]()
    kept = 0
    for segment in find_segments(data):
        try:
            survey.take(segment.marker, segment.body)
        except FlawError as flaw:
            if not scan_data or isinstance(flaw, TooLongError):
                raise
            break
        segments.append(segment)
        if segment.marker == markers.SOS:
            after = NEXT_MARKER.search(data, segment.end)
            scan_data.append(data[segment.end : after.start() if after else len(data)])
            kept = len(segments)
            if survey.is_complete:
                break
    if not scan_data:
        raise FlawError("it ends before its first scan")
    first_scan = next(index for index, segment in enumerate(segments) if segment.marker == markers.SOS)
    header, width = segments[:first_scan], int.from_bytes(survey.frame[3:5])
    height = int.from_bytes(survey.frame[1:3]) or _height_after(data, segments[first_scan].end + len(scan_data[0]))
    require(width and height, "size")
    is_ycc = _is_ycc(survey.script.identifiers, header)
    geometry = Geometry(width, height, survey.components(), is_ycc, _orientation(header))
    return Outline(geometry, survey.script, segments[:kept], scan_data)
