"""README.md, "Kind", with its extension in version 3."""

from dataclasses import dataclass
from enum import IntEnum

from .errors import require
from .fields import Fields

EXTENDED = 7


class Number(IntEnum):
    UNSIGNED = 0
    SIGNED = 1
    FLOATING = 2


@dataclass(frozen=True)
class Sample:
    """The kind of sample that a picture has."""

    channels: int
    depth: int
    number: Number = Number.UNSIGNED

    @property
    def is_plain(self) -> bool:
        return self.number == Number.UNSIGNED and self.depth <= 16

    @property
    def size(self) -> int:
        """In bytes."""
        return max(self.depth // 8, 1)


@dataclass(frozen=True)
class Kind:
    sample: Sample
    planes: int
    indexed: bool
    interlaced: bool
    two_axes: bool

    @property
    def is_extended(self) -> bool:
        return self.planes > 1 or not self.sample.is_plain


def read_kind(fields: Fields, height: int) -> Kind:
    byte = fields.byte()
    channels = (byte & 3) + 1
    logarithm = (byte >> 2) & 7
    indexed, interlaced, two_axes = bool(byte & 32), bool(byte & 64), bool(byte & 128)
    if fields.version == 3 and logarithm == EXTENDED:
        sample, planes = _read_extension(fields, channels, height)
    else:
        require(logarithm <= 4, "the depth is unknown")
        sample, planes = Sample(channels, 1 << logarithm), 1
    require(channels == 1 or not (sample.depth < 8 or indexed or two_axes), "the kind allows only one channel")
    require(sample.is_plain or not indexed, "indices are not plain")
    require(not (indexed and sample.depth == 16), "indices have 16 bits")
    return Kind(sample, planes, indexed, interlaced, two_axes)


def _read_extension(fields: Fields, channels: int, height: int) -> tuple[Sample, int]:
    number, logarithm = divmod(fields.byte(), 8)
    planes = fields.varint()
    require(number <= Number.FLOATING, "the number is unknown")
    require(logarithm <= 6, "the depth is unknown")
    sample = Sample(channels, 1 << logarithm, Number(number))
    require(sample.depth >= (1, 8, 16)[number], "the depth is too low for the number")
    require(planes > 0, "there are no planes")
    require(height % planes == 0, "the planes do not divide the height")
    require(sample.is_plain or channels == 1, "samples that are not plain have several channels")
    require(planes > 1 or not sample.is_plain, "the kind needs no extension")
    return sample, planes
