"""gif.md: from a record back to its GIF. The codes are in gif_codes.py."""

from dataclasses import dataclass

import numpy as np

from .errors import require
from .fields import Fields, Rect
from .gif_codes import Departures, gif_codes
from .painting import samples_of
from .record import Record
from .shape import Array, Colour, Palette

HAS_TABLE, INTERLACED = 128, 64
EXTENSION, IMAGE, CONTROL_LABEL = 0x21, 0x2C, 0xF9


@dataclass(frozen=True)
class Image:
    lead: bytes
    rect: Rect
    flags: int
    local_table: bytes
    root_bits: int
    transparent_index: int | None
    # The index that each sample stands for.
    indices: list[int]

    def palette(self, global_table: bytes) -> Palette:
        table = (self.local_table or global_table).ljust(3 * 256, b"\0")

        def colour(index: int) -> Colour:
            red, green, blue = table[3 * index : 3 * index + 3]
            return (0, 0, 0, 0) if index == self.transparent_index else (red, green, blue, 255)

        return [colour(index) for index in self.indices]

    def header(self) -> bytes:
        require(max(self.rect) <= 65535, "an image's place does not fit a GIF")
        place = b"".join(number.to_bytes(2, "little") for number in self.rect)
        return bytes([IMAGE, *place, self.flags, *self.local_table, self.root_bits])

    def index_list(self, samples: Array) -> list[int]:
        if self.flags & INTERLACED:
            samples = np.concatenate([samples[0::8], samples[4::8], samples[2::4], samples[1::2]])
        return [self.indices[sample] for sample in samples.ravel().tolist()]


def restore_gif(record: Record) -> bytes:
    is_plain = (
        record.kind.indexed and record.shape.depth == 8 and not record.kind.interlaced and not record.kind.two_axes
    )
    require(is_plain, "the kind is not that of a GIF")
    global_table, images, tail = _read_envelope(record)
    frames = samples_of(record, [image.palette(global_table) for image in images])
    frames[0] = frames[0][images[0].rect.slices]

    cuts, departures = Fields(b""), None
    if record.recipe is not None:
        recipe = Fields(record.recipe)
        cuts, departures = Fields(recipe.packed()), Departures(recipe.rest())
    parts = []
    for image, samples in zip(images, frames, strict=True):
        codes = gif_codes(image.index_list(samples), image.root_bits, departures)
        parts += [image.lead, image.header(), _sub_blocks(codes, cuts)]
    return b"".join([*parts, tail])


def _read_envelope(record: Record) -> tuple[bytes, list[Image], bytes]:
    """The global colour table, the images and the tail."""
    fields = Fields(record.envelope)
    transparent_sample = fields.byte()
    first = fields.rect(record.shape.width, record.shape.height)
    images: list[Image] = []
    for rect in [first] + [frame.rect for frame in record.frames[1:]]:
        lead = Fields(fields.prefixed())
        if not images:
            global_table = _colour_table(lead, flags=lead.take(13)[10])
        transparent_index = _transparent_index(lead)
        indices = list(range(256))
        if transparent_index is not None:
            indices[transparent_sample], indices[transparent_index] = transparent_index, transparent_sample
        flags = fields.byte()
        local_table = _colour_table(fields, flags)
        root_bits = fields.byte()
        require(1 <= root_bits <= 11, "an image's root bits are out of range")
        images.append(Image(lead.data, rect, flags, local_table, root_bits, transparent_index, indices))
    return global_table, images, fields.rest()


def _colour_table(fields: Fields, flags: int) -> bytes:
    return fields.take(3 * 2 ** ((flags & 7) + 1)) if flags & HAS_TABLE else b""


def _transparent_index(lead: Fields) -> int | None:
    control = None
    while lead.left:
        byte = lead.byte()
        if byte == 0:
            continue
        require(byte == EXTENSION, "a lead holds something other than extensions")
        label = lead.byte()
        blocks = []
        while size := lead.byte():
            blocks.append(lead.take(size))
        if label == CONTROL_LABEL and blocks and len(blocks[0]) >= 4:
            control = blocks[0]
    return control[3] if control and control[0] & 1 else None


def _sub_blocks(codes: bytes, cuts: Fields) -> bytes:
    """Reads a frame's entry in the cuts, and gives its codes and surplus as the file has them."""
    size, listed, surplus = 255, b"", b""
    if cuts.left:
        size = cuts.byte()
        listed = cuts.prefixed() if size == 0 else b""
        surplus = cuts.prefixed()
    data = Fields(codes + surplus)
    sizes = [min(size, data.left - at) for at in range(0, data.left, size)] if size else list(listed)
    require(0 not in sizes and sum(sizes) == data.left, "the sizes of the sub-blocks do not fit the codes")
    return b"".join(bytes([size]) + data.take(size) for size in sizes) + b"\0"
