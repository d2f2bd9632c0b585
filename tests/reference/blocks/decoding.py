"""blocks.md, "The order of decoding"."""

from collections.abc import Sequence
from functools import cache

from ..errors import require
from ..jpeg_files.geometry import ZIGZAG, Component
from ..model_files import ModelFile, find_model
from ..network import Layer
from ..notation import ceiling, limit
from ..record import ModelName
from ..shape import Array
from ..stack import Stack
from .block import Block
from .cdf import LARGEST, TOTAL, Experts, decode_symbols
from .planes import Plane, wrap
from .repeats import read_origins
from .tallies import END, Tally

DECK_ROWS = 192
SQUAD = 16


def networks_of(model: ModelFile) -> list[list[list[Layer]]]:
    """By kind and position."""
    require(model.family == "blocks", f"{model.name} does not code coefficients")
    experts = Experts(model)
    return [[experts.layers(kind, k) for k in range(64)] for kind in range(2)]


# Many golden files differ only in how their scans are written.
@cache
def decode_band(
    model: ModelName, payload: bytes, components: tuple[Component, ...], mcus: tuple[int, int]
) -> list[Array]:
    """The planes of a band of so many rows and columns of MCUs. The caller must not change them."""
    shapes = [(mcus[0] * component.down, mcus[1] * component.across) for component in components]
    return decode_planes(find_model(model), Stack(payload), components, shapes)


def decode_planes(
    model: ModelFile, stack: Stack, components: Sequence[Component], shapes: list[tuple[int, int]]
) -> list[Array]:
    """Planes of so many rows and columns of blocks, which must be all that is left on the stack."""
    networks = networks_of(model)
    planes: list[Plane] = []
    for component, shape in zip(components, shapes, strict=True):
        planes.append(Plane(component, *shape, earlier=planes))
    for plane, origins in zip(planes, read_origins(stack, shapes), strict=True):
        PlaneDecoder(stack, networks[min(plane.number, 1)], plane, origins).decode()
    stack.finish()
    return [plane.coefficients for plane in planes]


class PlaneDecoder:
    def __init__(self, stack: Stack, networks: list[list[Layer]], plane: Plane, origins: list[int]) -> None:
        self.stack, self.networks, self.plane, self.origins = stack, networks, plane, origins
        self.tallies = [Tally() for _ in range(64)]

    def decode(self) -> None:
        rows, columns = self.plane.rows, self.plane.columns
        n = ceiling(rows, DECK_ROWS)
        for i in range(n):
            top, bottom = rows * i // n, rows * (i + 1) // n
            deck: dict[tuple[int, int], Block] = {}
            for d in range(columns + bottom - top - 1):
                places = [(d - (y - top), y) for y in range(top, bottom) if 0 <= d - (y - top) < columns]
                for x, y in places:
                    deck[x, y] = Block(self.plane, x, y, deck)
                self.decode_diagonal([deck[place] for place in places])

    def decode_diagonal(self, blocks: list[Block]) -> None:
        _drop_ended(blocks, [self.settle(block) for block in blocks])
        for k, tally in enumerate(self.tallies):
            if not blocks:
                break
            if tally.total >= tally.due:
                tally.review(self.plane, ZIGZAG[k], self.tallies[0].total)
            symbols = []
            for start in range(0, len(blocks), SQUAD):
                symbols += self.decode_squad(blocks[start : start + SQUAD], k)
            _drop_ended(blocks, [s == END for s in symbols])

    def settle(self, block: Block) -> bool:
        """Gives a repeat its coefficients, and says whether the block is one."""
        coefficients, columns = self.plane.coefficients, self.plane.columns
        place, origin = (block.y, block.x), divmod(self.origins[columns * block.y + block.x], columns)
        if origin == place:
            return False

        def before(y: int, x: int) -> int:
            return int(coefficients[y, x - 1, 0] if x > 0 else coefficients[y - 1, x, 0] if y > 0 else 0)

        dc, *ac = coefficients[origin].tolist()
        block.dc = wrap(before(*place) + dc - before(*origin))
        coefficients[place] = [block.dc, *ac]
        block.symbol = [limit(value, LARGEST) for value in [wrap(block.dc - block.anchor), *ac]]
        return True

    def decode_squad(self, squad: list[Block], k: int) -> list[int]:
        for block in squad:
            block.move_to(ZIGZAG[k])
        symbols = decode_symbols(self.stack, self.networks[k], squad, self.tallies[k])
        for block, s in zip(squad, symbols, strict=True):
            self.tallies[k].add(s)
            if s == END:
                require(block.may_end, "a block ends where it may not")
                block.absorb_end()
                continue
            value = self.large_value(s) if abs(s) == LARGEST else s
            if k == 0:
                block.dc = value = wrap(value + block.anchor)
            self.plane.coefficients[block.y, block.x, block.f] = value
            block.absorb(s)
        return symbols

    def large_value(self, s: int) -> int:
        z = self.stack.pop(TOTAL)
        self.stack.push(z % 64, 64)
        value = wrap(z // 64)
        require(limit(value, LARGEST) == s, "a large value does not fit its symbol")
        return value


def _drop_ended(blocks: list[Block], ended: list[bool]) -> None:
    for i in reversed(range(len(blocks))):
        if ended[i]:
            blocks[i] = blocks[-1]
            blocks.pop()
