"""Reading a PNG's structure. Ancillary chunks are carried, never interpreted."""

import struct
from dataclasses import dataclass, field

from iflowcli.errors import InputError, LimitError
from iflowcli.formats.png.image import (
    DEPTHS,
    FRAME_CONTROL_BYTES,
    IEND,
    IHDR_FIELDS,
    INDEXED,
    MAX_CHUNK,
    SIGNATURE,
    Chunk,
    PixelFormat,
    Png,
    PngFrame,
    whole_chunks,
)
from iflowcli.formats.png.scanlines import read_scanlines
from iflowcli.limits import MAX_FRAMES, MAX_PIXELS, MAX_SIDE, check_pixels


@dataclass
class _Run:
    """Adjacent chunks of image data, and the last frame control before them."""

    control: Chunk | None
    chunks: list[Chunk] = field(default_factory=list)


def read_png(data: bytes | memoryview, max_pixels: int = MAX_PIXELS) -> Png:
    """Raises InputError for what viewers would not show."""
    view = memoryview(data)
    header, runs = _read_structure(view)
    width, height, pixel_format = _read_header(header)
    head = bytes(view[len(SIGNATURE) : header.start])
    pixel_format = pixel_format._replace(apple=bool(head))
    still = [run for run in runs if run.chunks[0].kind == b"IDAT"]
    if not still:
        raise InputError("has no image data")
    before_image = whole_chunks(view[: still[0].chunks[0].start], header.end)
    if pixel_format.colour_type == INDEXED and not any(chunk.kind == b"PLTE" for chunk in before_image):
        raise InputError("is indexed but has no palette")
    animated = [run for run in runs if run.chunks[0].kind == b"fdAT"]
    if len(animated) >= MAX_FRAMES:
        raise LimitError(f"has {len(animated) + 1:,} frames; the limit is {MAX_FRAMES:,}")
    areas = [_frame_area(run, width, height) for run in animated]
    check_pixels(width * height + sum(area[0] * area[1] for area in areas if area), max_pixels)

    pieces = [chunk.data for run in still for chunk in run.chunks]
    samples, encoding = read_scanlines(pieces, width, height, pixel_format)
    png = Png(
        pixel_format,
        [PngFrame(bytes(view[header.end : still[0].chunks[0].start]), 0, 0, samples, encoding=encoding)],
        head=head,
    )
    png.flawed = not encoding or len(still) > 1 or runs[0] is not still[0]
    end = still[0].chunks[-1].end
    for run, area in zip(animated, areas, strict=True):
        frame = _read_frame(run, area, bytes(view[end : run.chunks[0].start]), pixel_format) if area else None
        png.flawed |= frame is None
        png.frames += [frame] if frame else []
        end = run.chunks[-1].end
    png.tail = bytes(view[end:])
    return png


def _read_structure(view: memoryview) -> tuple[Chunk, list[_Run]]:
    if view[:8] != SIGNATURE:
        if view and SIGNATURE.startswith(view):
            raise InputError("is truncated")
        raise InputError("has a damaged PNG signature")
    header, control, end = None, None, len(SIGNATURE)
    runs: list[_Run] = []
    for chunk in whole_chunks(view, end):
        if not chunk.kind.isalpha() or len(chunk.data) > MAX_CHUNK:
            raise InputError(f"has a malformed chunk at byte {chunk.start:,}")
        if chunk.kind[:1].isupper() and chunk.kind != b"IEND" and not chunk.intact:
            raise InputError(f"has a bad CRC in its {chunk.kind.decode()} chunk")
        if (chunk.kind, chunk.start) == (b"CgBI", len(SIGNATURE)):
            end = chunk.end
            continue
        header = header or chunk
        if chunk.kind == b"IEND":
            return header, runs
        if chunk.kind == b"fcTL":
            control = chunk
        elif chunk.kind in (b"IDAT", b"fdAT"):
            last = runs[-1].chunks[-1] if runs else None
            if last is None or (last.kind, last.end) != (chunk.kind, chunk.start):
                runs.append(_Run(control))
            runs[-1].chunks.append(chunk)
            control = None
        end = chunk.end
    # Viewers open a file that lacks only its IEND, or some of it.
    if header is None or not runs or not IEND.startswith(view[end:]):
        raise InputError("is truncated")
    return header, runs


def _read_header(chunk: Chunk) -> tuple[int, int, PixelFormat]:
    if chunk.kind != b"IHDR" or len(chunk.data) != IHDR_FIELDS.size:
        raise InputError("does not start with an IHDR chunk")
    width, height, depth, colour_type, compression, filtering, interlacing = IHDR_FIELDS.unpack(chunk.data)
    if not (0 < width <= MAX_SIDE and 0 < height <= MAX_SIDE):
        raise InputError(f"has the invalid size {width}x{height}")
    if depth not in DEPTHS.get(colour_type, ()):
        raise InputError(f"has the invalid pair of colour type {colour_type} and bit depth {depth}")
    if compression or filtering or interlacing > 1:
        raise InputError("has an unknown compression, filter or interlace method")
    return width, height, PixelFormat(depth, colour_type, bool(interlacing))


def _frame_area(run: _Run, canvas_width: int, canvas_height: int) -> tuple[int, int, int, int] | None:
    """Width, height, x and y, if the frame has a sound control chunk."""
    if run.control is None or len(run.control.data) != FRAME_CONTROL_BYTES:
        return None
    width, height, x, y = struct.unpack_from(">IIII", run.control.data, 4)
    return (width, height, x, y) if 0 < width <= canvas_width - x and 0 < height <= canvas_height - y else None


def _read_frame(run: _Run, area: tuple[int, int, int, int], lead: bytes, pixel_format: PixelFormat) -> PngFrame | None:
    """None for a frame that could not be written back as it is. Viewers still show the default image."""
    width, height, x, y = area
    sequence = int.from_bytes(run.chunks[0].data[:4])
    for number, chunk in enumerate(run.chunks, sequence):
        if len(chunk.data) < 4 or int.from_bytes(chunk.data[:4]) != number or not chunk.intact:
            return None
    if len(run.chunks) > MAX_FRAMES or height * (pixel_format.row_bytes(width) + 2) > len(run.chunks) << 30:
        return None  # deflated afresh, it might not fit its chunks
    try:
        samples, encoding = read_scanlines([chunk.data[4:] for chunk in run.chunks], width, height, pixel_format)
    except InputError:
        return None
    return PngFrame(lead, x, y, samples, sequence, len(run.chunks), encoding) if encoding else None
