"""Frozen: how a frame's codes were cut into sub-blocks, and the recipe that holds that beside the departures."""

from collections.abc import Iterator
from itertools import repeat
from typing import NamedTuple

from iflowcli.container.wire import Bytes, Reader, packed, prefixed
from iflowcli.errors import CorruptError
from iflowcli.formats.gif.blocks import LONGEST_SUB_BLOCK

_LISTED = 0  # in place of a size that all sub-blocks have


class Cuts(NamedTuple):
    """A frame's sub-blocks have one `size`, but for the last; or else the `listed` ones."""

    size: int = LONGEST_SUB_BLOCK
    listed: bytes = b""
    surplus: bytes = b""  # what they hold after the codes

    def apply(self, codes: bytes) -> bytes:
        """The sub-blocks, with the empty one that ends them."""
        data = codes + self.surplus
        if self.size == _LISTED and (sum(self.listed) != len(data) or 0 in self.listed):
            raise CorruptError("is damaged: its GIF sub-blocks do not add up")
        pieces, start = [], 0
        for size in self.listed if self.size == _LISTED else repeat(self.size, -(-len(data) // self.size)):
            piece = data[start : start + size]
            pieces += [bytes([len(piece)]), piece]
            start += size
        return b"".join(pieces) + b"\0"


def cuts_of(sub_blocks: list[Bytes], surplus: bytes) -> Cuts:
    """Encoder's choice: the shortest description."""
    sizes = bytes(map(len, sub_blocks))
    if len(sizes) <= 1:
        return Cuts(surplus=surplus)
    if set(sizes[:-1]) == {sizes[0]} and sizes[-1] <= sizes[0]:
        return Cuts(sizes[0], surplus=surplus)
    return Cuts(_LISTED, sizes, surplus)


def write_recipe(cuts: list[Cuts], departures: bytes) -> bytes:
    """Usual cuts at the end are left out."""
    count = max((number for number, cut in enumerate(cuts, 1) if cut != Cuts()), default=0)
    fields = (bytes([c.size]) + prefixed(c.listed) * (c.size == _LISTED) + prefixed(c.surplus) for c in cuts[:count])
    return packed(b"".join(fields)) + departures


def read_recipe(recipe: Bytes | None, most_bytes: int) -> tuple[Iterator[Cuts], bytes | None]:
    """Undoes `write_recipe`. The cuts never run out."""
    if recipe is None:
        return repeat(Cuts()), None
    reader = Reader(recipe)
    return _read_cuts(Reader(reader.packed(most_bytes))), bytes(reader.take(reader.left))


def _read_cuts(reader: Reader) -> Iterator[Cuts]:
    while reader.left:
        size = reader.byte()
        listed = bytes(reader.prefixed()) if size == _LISTED else b""
        yield Cuts(size, listed, bytes(reader.prefixed()))
    yield from repeat(Cuts())
