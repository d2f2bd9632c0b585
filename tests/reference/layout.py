"""README.md, "The layout"."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

from .errors import require
from .fields import Fields
from .notation import ceiling
from .shape import Shape

Pixel = tuple[int, ...]


@dataclass(frozen=True)
class Group:
    """Channels that share their levels."""

    # For each coded channel, the picture's channels that it gives.
    targets: list[list[int]]
    # For each level, its sample; or, in a colour list, a sample for each target.
    samples: Sequence[Pixel]

    @property
    def top(self) -> int:
        return len(self.samples) - 1

    @property
    def channels(self) -> int:
        """How many are coded."""
        return len(self.targets) if self.top > 0 else 0


@dataclass(frozen=True)
class Layout:
    colour: Group
    alpha: Group | None
    has_colour_list: bool = False

    @property
    def groups(self) -> list[Group]:
        return [self.colour, self.alpha] if self.alpha else [self.colour]

    def coded_groups(self, part: int) -> list[Group]:
        chosen = ([self.colour, self.alpha], [self.colour], [self.alpha])[part]
        return [group for group in chosen if group and group.channels]


def read_layout(fields: Fields, shape: Shape, indexed: bool) -> Layout:
    byte = fields.byte()
    if byte & 128:
        require(byte == 128 and shape.depth == 8 and not indexed, "a colour list does not fit the picture")
        entries = _read_colour_list(fields, shape.channels)
        return Layout(Group([list(range(shape.channels))], entries), None, has_colour_list=True)

    colour_samples = [(sample,) for sample in _read_spacing(fields, byte & 7, shape.depth)]
    alpha_samples = [(sample,) for sample in _read_spacing(fields, (byte >> 3) & 7, shape.depth)]
    if byte & 64:
        require(shape.channels >= 3, "the grey bit needs three channels")
        targets = [[0, 1, 2]]
    else:
        targets = [[0], [1], [2]] if shape.channels >= 3 else [[0]]
    alpha = Group([[shape.channels - 1]], alpha_samples) if shape.channels in (2, 4) else None
    return Layout(Group(targets, colour_samples), alpha)


def _read_spacing(fields: Fields, spacing: int, depth: int) -> list[int]:
    """The sample of each level."""
    full = (1 << depth) - 1
    if spacing == 0:
        return list(range(full + 1))
    if spacing == 1:
        first, step, top = fields.varint(65535), fields.varint(65535), fields.varint(65535)
        require(step > 0 and first + step * top <= full, "a linear spacing is out of range")
        return [first + step * i for i in range(top + 1)]
    if spacing in (2, 3):
        b = fields.varint(depth)
        require(b >= 1, "a spacing has no bits")
        top = (1 << b) - 1
        if spacing == 2:
            return [(2 * i * full + top) // (2 * top) for i in range(top + 1)]
        return [int((f"{i:0{b}b}" * ceiling(depth, b))[:depth], 2) for i in range(top + 1)]
    require(spacing == 4, "a spacing is unknown")
    table = Fields(fields.packed(2**17))
    samples = [table.varint()]
    while table.left:
        samples.append(samples[-1] + table.varint() + 1)
    require(samples[-1] <= full, "a table of levels is out of range")
    return samples


def _read_colour_list(fields: Fields, channels: int) -> list[Pixel]:
    if fields.version == 1:
        entries = [tuple(fields.take(channels)) for _ in range(fields.byte() + 1)]
    else:
        contents = fields.packed(256 * channels)
        count, left_over = divmod(len(contents), channels)
        require(count > 0 and left_over == 0, "a colour list has no whole number of entries")
        planes = [[total % 256 for total in accumulate(contents[c * count : (c + 1) * count])] for c in range(channels)]
        entries = list(zip(*planes, strict=True))
    numbers = [int.from_bytes(bytes(entry), "little") for entry in entries]
    require(numbers == sorted(set(numbers)), "a colour list does not ascend")
    return entries
