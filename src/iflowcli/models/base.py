"""What the codec asks of a model."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

from iflowcli.native.blocks import BlockPlane
from iflowcli.native.graphics import Palette
from iflowcli.native.library import Plane
from iflowcli.native.meter import Meter
from iflowcli.native.stack import Stack


@dataclass(frozen=True)
class Runtime:
    """Where and how fast to compute. It never changes a byte."""

    threads: int = 1
    backend: str = "native"
    device: str = "auto"
    meter: Meter = field(default_factory=Meter)

    def with_meter(self, meter: Meter) -> "Runtime":
        """For one piece of the work."""
        return Runtime(self.threads, self.backend, self.device, meter)


class Planes(NamedTuple):
    """How many planes a segment holds, one below another, and which earlier ones are most like each."""

    number: int = 1
    lags: tuple[int, int] = (0, 0)  # how many planes back those lie, the likest first; 0 for none


class Tile(NamedTuple):
    """A segment's levels, none above `top`. A decoder is given zeros and fills them."""

    samples: Plane
    top: int
    palette: Palette | None = None
    before: Plane | None = None  # the levels of the frame before, or those under a patch
    planes: Planes = Planes()  # only an encoder is told this, and the next
    is_thorough: bool = False  # whether a few bytes less are worth several times the time


class Coded(NamedTuple):
    """A segment's bytes."""

    payload: bytes | memoryview
    helped: int = 0  # pixels that went to the helper model


class Tiling(NamedTuple):
    """The segments that a model likes: about `pixels` each, with sides that are multiples of the units."""

    pixels: int
    max_width: int
    column_unit: int
    row_unit: int
    pair_from: int  # an image this large gets an even number, to keep two threads busy


class Model:
    """Callers know a model by what it can do. A family overrides what differs from these defaults."""

    family: ClassVar[str]  # as model files name it
    takes_palette: ClassVar[bool] = False  # uses a tile's palette, so a list of few colours pays
    takes_alpha: ClassVar[bool] = False  # codes colour and alpha in one segment
    sees_frame_before: ClassVar[bool] = False
    takes_planes: ClassVar[bool] = False  # predicts a tile's planes from each other
    finds_repeats: bool = False  # anywhere in its segment, so large ones pay
    wants_plain_levels: ClassVar[bool] = False  # knows 8-bit samples only as they are
    needs_helper: ClassVar[bool] = False  # hands some of its pixels to a second model
    takes_blocks: ClassVar[bool] = False  # codes a JPEG's coefficients
    segment_blocks: ClassVar[int]  # and likes at most so many blocks in a segment
    at_once: ClassVar[int] = 1  # how many segments it takes in one call
    tiling: Tiling

    def __init__(self, name: str, identity: bytes) -> None:
        self.name, self.id = name, identity

    def accepts(self, channels: int, top: int) -> bool:
        """Whether it can code that many channels with levels up to `top`."""
        raise NotImplementedError

    def uses_torch(self, runtime: Runtime) -> bool:
        """Such a model runs its own threads."""
        return False

    def encode(self, tiles: list[Tile], runtime: Runtime, helper: "Model | None") -> list[Coded]:
        """Up to `at_once` tiles, each to a payload that does not depend on the others."""
        raise NotImplementedError

    def decode(self, coded: list[Coded], tiles: list[Tile], runtime: Runtime, helper: "Model | None") -> None:
        """Fills the tiles, or raises CorruptError."""
        raise NotImplementedError

    def encode_blocks(self, planes: Sequence[BlockPlane], runtime: Runtime) -> bytes:
        """The payload for a band of a JPEG. It holds neither the planes' shapes nor their steps."""
        raise NotImplementedError

    def decode_blocks(self, payload: bytes | memoryview, planes: Sequence[BlockPlane], runtime: Runtime) -> None:
        """Fills planes of zeros, or raises CorruptError."""
        raise NotImplementedError


class StackModel(Model):
    """One whose payload for a tile is a single stack."""

    def push(self, tile: Tile, stack: Stack, runtime: Runtime) -> None:
        """Codes a tile onto a stack that lends."""
        raise NotImplementedError

    def pop(self, tile: Tile, stack: Stack, runtime: Runtime) -> None:
        """Undoes `push`."""
        raise NotImplementedError

    def encode(self, tiles: list[Tile], runtime: Runtime, helper: Model | None) -> list[Coded]:
        (tile,) = tiles
        stack = Stack(lending=True)
        self.push(tile, stack, runtime)
        return [Coded(stack.to_bytes())]

    def decode(self, coded: list[Coded], tiles: list[Tile], runtime: Runtime, helper: Model | None) -> None:
        (tile,) = tiles
        stack = Stack(coded[0].payload)
        self.pop(tile, stack, runtime)
        stack.expect_end()
