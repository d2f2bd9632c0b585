"""Encoder's choice: from where a format's reader found the strips to a picture and an envelope."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from iflowcli.container.wire import Bytes
from iflowcli.errors import CorruptError, InputError
from iflowcli.formats.base import Kit, Work
from iflowcli.formats.rasters.codings import read_coded
from iflowcli.formats.rasters.cutting import Cut
from iflowcli.formats.rasters.envelope import MAX_STRIPS, Envelope, PalettePlace, Placed, write_envelope
from iflowcli.formats.rasters.found import Found, least_bytes, place_samples, read_strip, split
from iflowcli.formats.rasters.restore import INLINE_BYTES, strips_fit
from iflowcli.formats.rasters.strip_table import DOES_NOT_DECODE
from iflowcli.formats.rasters.thinning import with_thinned
from iflowcli.limits import check_pixels
from iflowcli.native.library import Samples
from iflowcli.picture import Header, Picture, Rect, blank_samples
from iflowcli.pool import ordered_map

_BAND_SAMPLES = 1 << 22  # a large plain strip goes in pieces, so that none of its copies is large
_TOO_LARGE = "its strips or tiles are too many or too large"
_TOO_LARGE_TO_READ = "has a page whose strips or tiles are too many or too large"


class BadStrips(Exception):
    """Strips whose bytes cannot be had from their samples. `places` says which, unless it is all of them."""

    def __init__(self, flaw: str, places: Collection[int] = ()) -> None:
        super().__init__(flaw)
        self.flaw, self.places = flaw, places


@dataclass
class Findings:
    """What a format's reader makes of a file. The palette's places are in the file."""

    header: Header
    frames: list[Rect]
    strips: list[Found] = field(default_factory=list)
    palette: PalettePlace = field(default_factory=PalettePlace)
    white: int = 0
    is_partial: bool = False


def unmodelled(header: Header, flaw: str) -> Kit:
    """For a file that will be stored."""
    return Kit(Picture(header, []), b"", flaw=flaw)


def _checked_strips(view: memoryview, findings: Findings, work: Work) -> list[Found]:
    """In the order of the file, with large ones in bands. None at all if they are beyond the limits on strips."""
    check_pixels(sum(rect.area for rect in findings.frames), work.max_pixels)
    strips = (found.strip for found in findings.strips)
    if len(findings.strips) > MAX_STRIPS or not strips_fit(strips, findings.header, findings.frames):
        return []
    bands = sorted(band for found in findings.strips for band in split(found, _BAND_SAMPLES))
    if any(start >= len(view) or start + least_bytes(strip) > len(view) for start, _, strip in bands):
        raise InputError("is truncated")
    return bands


def read_frame(data: Bytes, findings: Findings, work: Work) -> Samples:
    """The samples of findings of one frame, for when no envelope is wanted. Raises InputError if they do not decode."""
    if not (strips := _checked_strips(memoryview(data), findings, work)):
        raise InputError(_TOO_LARGE_TO_READ)
    rect = findings.frames[0]
    return _filled(Picture(findings.header, [(rect, blank_samples(rect, findings.header))]), data, strips)


def samples_of_cut(data: Bytes, cut: Cut, work: Work) -> Samples:
    """Like `read_frame`, for the bytes of one part."""
    try:
        return _filled(_blank_picture(cut, work), data, cut.strips)
    except BadStrips:
        raise InputError(_TOO_LARGE_TO_READ) from None


def _filled(picture: Picture, data: Bytes, strips: Sequence[Found]) -> Samples:
    """The strips must be in the file's order."""
    view, at = memoryview(data), 0
    try:
        for start, end, strip in strips:
            if start < at:
                raise InputError("has a page whose strips overlap")
            plain, used, _ = read_coded(strip, view[start:end], threads=None)
            place_samples(plain, strip, picture)
            at = start + used
    except CorruptError:
        raise InputError("has a page whose image data does not decode") from None
    return picture.frames[0][1]


def gather(data: Bytes, findings: Findings, work: Work) -> Kit:
    """The caller proves the result, by putting it together."""
    header, view = findings.header, memoryview(data)
    if not (strips := _checked_strips(view, findings, work)):
        return unmodelled(header, _TOO_LARGE)
    picture = Picture(header, [(rect, blank_samples(rect, header)) for rect in findings.frames])
    try:
        envelope = _read_strips(view, strips, [picture], findings.palette, work)
    except BadStrips as bad:
        return unmodelled(header, bad.flaw)
    picture = picture._replace(palette=envelope.palette.palette(envelope.other) if header.indexed else None)
    return Kit(picture, write_envelope(envelope._replace(white=findings.white, is_partial=findings.is_partial)), b"")


def gather_cut(data: Bytes, cut: Cut, work: Work) -> Kit:
    """Like `gather`, for the bytes of one part. Raises BadStrips."""
    picture = _blank_picture(cut, work)
    envelope = _read_strips(memoryview(data), cut.strips, with_thinned(picture, cut.thinnings), PalettePlace(), work)
    return Kit(picture, write_envelope(envelope._replace(thinnings=cut.thinnings)), b"")


def _blank_picture(cut: Cut, work: Work) -> Picture:
    """Raises BadStrips unless the cut's strips fit it."""
    rect = Rect(0, 0, cut.header.width, cut.header.height)
    check_pixels(rect.area, work.max_pixels)
    if not strips_fit((found.strip for found in cut.strips), cut.header, [rect], cut.thinnings):
        raise BadStrips(_TOO_LARGE)
    samples = blank_samples(rect, cut.header)
    if cut.fill:
        samples[...] = cut.fill
    return Picture(cut.header, [(rect, samples)], axes=cut.axes)


def _read_strips(
    view: memoryview, strips: Sequence[Found], pictures: list[Picture], in_file: PalettePlace, work: Work
) -> Envelope:
    """Fills the record's picture, which is first, and those of any thinnings. Raises BadStrips."""
    is_shared = len(strips) > 1 and pictures[0].pixels > INLINE_BYTES

    def read(found: Found) -> tuple[int, Placed] | None:
        picture = pictures[found.strip.thinning]
        try:
            return read_strip(view[found.start : found.end], found.strip, picture, 1 if is_shared else work.threads)
        except CorruptError:
            return None

    placed, between, bad, at, palette = list[Placed](), list[Bytes](), list[int](), 0, in_file
    outcomes = ordered_map(read, strips, work.threads * is_shared, lambda: work.progress(0))
    for place, ((start, _, _), outcome) in enumerate(zip(strips, outcomes, strict=True)):
        if outcome is None:
            bad.append(place)
            continue
        if start < at:
            raise BadStrips("its strips overlap")
        used, item = outcome
        placed.append(item._replace(gap=start - at))
        between.append(view[at:start])
        at = start + used
        if in_file.red >= at:
            palette = palette._replace(red=palette.red - used, green=palette.green - used, blue=palette.blue - used)
    if bad:
        raise BadStrips(DOES_NOT_DECODE, bad)
    return Envelope(placed, b"".join([*between, view[at:]]), palette, 0, False)
