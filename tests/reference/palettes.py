"""The palettes of indexed pictures: png.md, "The palette", and rasters.md, "The envelope"."""

from .errors import Refused
from .fields import Fields
from .record import RASTERS, Record, Source
from .shape import Colour, Palette


def palettes_of(record: Record) -> list[Palette]:
    """For each frame of an indexed PNG or raster, the colour of each of the 256 samples."""
    if record.source == Source.PNG:
        return [png_palette(record.envelope)] * len(record.frames)
    if record.source in RASTERS:
        return [raster_palette(record.envelope)] * len(record.frames)
    raise Refused(f"the palettes of a {record.source.name} must be given")


def png_palette(envelope: bytes) -> Palette:
    lead = Fields(envelope).prefixed() if envelope else b""
    chunks: dict[bytes, bytes] = {}
    at = 0
    while at + 12 <= len(lead):
        end = at + 12 + int.from_bytes(lead[at : at + 4], "big")
        if end > len(lead):
            break
        chunks.setdefault(lead[at + 4 : at + 8], lead[at + 8 : end - 4])
        at = end
    colours, alphas = chunks.get(b"PLTE", b""), chunks.get(b"tRNS", b"")

    def colour(s: int) -> Colour:
        red, green, blue = colours[3 * s : 3 * s + 3] if 3 * s + 3 <= len(colours) else bytes(3)
        return red, green, blue, alphas[s] if s < len(alphas) else 255

    return [colour(s) for s in range(256)]


def raster_palette(envelope: bytes) -> Palette:
    fields = Fields(envelope)
    fields.varint(131071)
    red, green, blue, step, entries = (fields.varint() for _ in range(5))
    other = fields.prefixed()

    def byte(first: int, s: int) -> int:
        at = first + s * max(step, 1)
        return other[at] if s < entries and at < len(other) else 0

    return [(byte(red, s), byte(green, s), byte(blue, s), 255) for s in range(256)]
