"""A record as a file of another format than it was made from. Only the samples carry over, and all of them must."""

import io
from dataclasses import replace
from typing import cast

import numpy as np

from iflowcli.archive.unpack import decode_parts, format_of_record, unpack, work_of
from iflowcli.codec.settings import Settings
from iflowcli.container.record import Record, Source
from iflowcli.errors import InputError
from iflowcli.formats.base import Parts, Traits
from iflowcli.formats.png import envelope as png_envelope
from iflowcli.formats.table import BMP, PNG, PNM, TIFF, format_of_suffix
from iflowcli.native.library import Samples
from iflowcli.picture import Header, Picture, Rect
from iflowcli.progress import Progress, no_progress

WRITTEN = (".png", ".ppm", ".pgm", ".pbm", ".pnm", ".pam", ".tif", ".tiff", ".bmp", ".npy")
_CHANNELS = {".pbm": (1,), ".pgm": (1,), ".ppm": (3,), ".bmp": (1, 3, 4)}


def is_restored_as(record: Record, suffix: str) -> bool:
    """Whether the original is a file of that suffix, so that nothing needs converting."""
    kind = format_of_record(record)
    if kind != PNM or suffix == PNM.suffix:
        return suffix in kind.suffixes.split()
    from iflowcli.formats.pnm import suffix_of

    return suffix == suffix_of(record.envelope if record.source == Source.STORED else _traits(record).start)


def _traits(record: Record, parts: Parts | None = None) -> Traits:
    return format_of_record(record).handler.traits(parts.envelope if parts else record.envelope)


def _full_range(samples: Samples, white: int) -> Samples:
    """Scaled up, which keeps the levels apart."""
    top = np.iinfo(samples.dtype).max
    if white == top:
        return samples
    levels = (np.arange(top + 1, dtype=np.int64) * top + white // 2) // white
    return cast(Samples, levels.clip(max=top).astype(samples.dtype)[samples])


def _with_channels(samples: Samples, white: int, suffix: str) -> Samples:
    allowed, colours = _CHANNELS.get(suffix, (1, 2, 3, 4)), 3 if samples.shape[2] > 2 else 1
    if samples.shape[2] in allowed:
        return samples
    if samples.shape[2] == 2 and 4 in allowed:
        return samples[..., [0, 0, 0, 1]]
    if (samples[..., colours:] != white).any():
        raise InputError(f"has an alpha channel, which a {suffix} file would lose; .pam, .png and .tif keep it")
    if 3 not in allowed and (samples[..., :colours] != samples[..., :1]).any():
        raise InputError(f"has colours, which a {suffix} file would lose; .ppm keeps them")
    return samples[..., :3] if 3 in allowed and colours == 3 else samples[..., [0] * allowed[0]]


def _pages(record: Record, settings: Settings, progress: Progress) -> tuple[list[Samples], int, bool]:
    """With the sample that stands for white, and whether the original has more pages still."""
    parts = decode_parts(record, settings, progress)
    picture, traits = parts.picture, _traits(record, parts)
    white = 255 if picture.palette is not None else traits.white or (1 << picture.header.depth) - 1
    pages = [picture.in_colour(samples) for _, samples in picture.frames]
    return pages, max(white, *(int(page.max()) for page in pages)), traits.is_partial


def _as_png(samples: Samples, settings: Settings, hurried: bool = False) -> bytes:
    height, width, channels = samples.shape
    picture = Picture(Header(width, height, channels, 8 * samples.itemsize), [(Rect(0, 0, width, height), samples)])
    return b"".join(PNG.handler.put_together(Parts(picture, b""), work_of(settings, hurried=hurried)))


def convert(record: Record, suffix: str, settings: Settings, progress: Progress = no_progress) -> bytes:
    """Raises InputError where samples would be lost."""
    from iflowcli.formats import bmp, pnm, tiff

    (pages, white, is_partial), kind = _pages(record, settings, progress), format_of_suffix(suffix)
    is_animation = format_of_record(record) == PNG  # whose frames are only what changes
    has_room = kind in (TIFF, PNM) or (kind is None and len({page.shape for page in pages}) == 1)
    if is_partial or (len(pages) > 1 and (is_animation or not has_room)):
        raise InputError(f"has several pages or frames, which a {suffix} file would lose")
    pages = [_with_channels(page, white, suffix) for page in pages]
    if suffix == ".pbm" and any(((page != 0) & (page != white)).any() for page in pages):
        raise InputError("has greys, which a .pbm file would lose; .pgm keeps them")
    if kind == BMP and white > 255:
        raise InputError("has more than 8 bits a sample, which a .bmp file would lose; .png and .tif keep them")
    if kind == PNM:
        return b"".join(pnm.written(page, white, suffix) for page in pages)
    if kind is None:
        array = np.stack(pages) if len(pages) > 1 else pages[0]
        is_flat = array.shape[-1] == 1 and (record.header.two_axes or record.source != Source.ARRAY)
        np.save(file := io.BytesIO(), array[..., 0] if is_flat else array)
        return file.getvalue()
    pages = [_full_range(page, white) for page in pages]
    return (
        tiff.written(pages) if kind == TIFF else bmp.written(pages[0]) if kind == BMP else _as_png(pages[0], settings)
    )


def png_for_showing(record: Record, settings: Settings) -> bytes:
    """A PNG as it was, or else the first page. It is for a library to read, so it is made quickly."""
    if format_of_record(record) == PNG:
        return b"".join(unpack(record, replace(settings, exact=False), hurried=True))
    pages, white, _ = _pages(record, settings, no_progress)
    return _as_png(_full_range(pages[0], white), settings, hurried=True)


def start_of_png(head: Record) -> bytes:
    """How `png_for_showing` begins, from no more of a record than its envelope."""
    from iflowcli.formats.png.parts import without_samples

    header = head.header
    if format_of_record(head) != PNG:
        return without_samples(Header(*header[:2], 3 if header.indexed else header.channels, max(header.depth, 8)), b"")
    if head.source == Source.STORED:
        return bytes(head.envelope)
    return without_samples(header, png_envelope.first_chunks(head.envelope, head.version))
