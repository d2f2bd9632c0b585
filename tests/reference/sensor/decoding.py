"""sensor.md: "A segment", "The order of decoding" and "Teaching the network"."""

from dataclasses import dataclass

import numpy as np

from ..adaptation import Adapter, Lesson, output_errors
from ..errors import require
from ..model_files import ModelFile
from ..network import FEATURES, Mixture, Network
from ..photo import CODED_ORDER
from ..photo_context import LANES, step_of, steps
from ..shape import Array, Task
from ..stack import Stack
from .context import Context
from .inputs import inputs_of
from .mask import Holes, MaskDecoder
from .state import Place, Sheet, State
from .taking_in import take_in
from .window import LAST_SYMBOL, Window


@dataclass(frozen=True)
class Header:
    """The fields before the mask."""

    sheets: int
    width: int
    rows: int
    lag: tuple[int, int]
    are_alike: bool
    stride: int
    low: int
    span: int
    hole_level: int | None


def pop_header(stack: Stack, task: Task) -> Header:
    planes = stack.pop(task.height) + 1
    sheets = planes * task.channels
    lag = stack.pop(sheets), stack.pop(sheets)
    are_alike = bool(stack.pop(2))
    stride = stack.pop(64)
    high = stack.pop(task.top + 1)
    low = stack.pop(high + 1)
    hole_level = stack.pop(task.top + 1) if stack.pop(2) else None
    require(task.height % planes == 0, "a segment's planes do not divide its height")
    require(hole_level != low, "the hole level is the lowest level")
    return Header(sheets, task.width, task.height // planes, lag, are_alike, stride, low, high - low, hole_level)


def pop_mask(stack: Stack, header: Header) -> list[Holes]:
    """The holes of each sheet."""
    if header.hole_level is None:
        return [set() for _ in range(header.sheets)]
    decoder = MaskDecoder(bytes(stack.pop(256) for _ in range(stack.pop(2**26))))
    lag = header.lag[0]
    mask: list[Holes] = []
    for s in range(header.sheets):
        mask.append(decoder.sheet(header.width, header.rows, mask[s - lag] if 0 < lag <= s else None))
    return mask


class Decoder:
    def __init__(self, model: ModelFile, stack: Stack, header: Header) -> None:
        self.stack = stack
        self.header = header
        hole_value = None if header.hole_level is None else header.hole_level - header.low
        self.state = State(header.lag, header.are_alike, header.span, hole_value)
        self.network = Network(model, channels=1)
        rate = model.config["rate"]
        self.adapter = Adapter(self.network, rate) if rate and header.stride else None
        self.steps_done = 0

    def sheet(self, holes: Holes) -> dict[Place, int]:
        """The value of each pixel that is no hole."""
        sheet = self.state.begin_sheet()
        for x, y in steps(self.header.width, self.header.rows):
            places = [place for place in zip(x.tolist(), y.tolist(), strict=True) if place not in holes]
            if places:
                self.step(sheet, places)
        return {place: left.v // 16 for place, left in sheet.left.items()}

    def step(self, sheet: Sheet, places: list[Place]) -> None:
        state = self.state
        contexts = [Context(state, sheet, x, y) for x, y in places]
        windows = [Window(context, state.span) for context in contexts]
        inputs = np.array([inputs_of(*pixel, state) for pixel in zip(contexts, windows, strict=True)])
        trunk = self.network.run_trunk(inputs[:, :FEATURES])
        run = self.network.run_head(0, trunk[-1], inputs[:, FEATURES:])
        anchor = np.array([window.anchor for window in windows])
        unit = np.array([window.unit for window in windows])
        taps = np.array([window.taps for window in windows])
        mixture = Mixture(run.o, anchor, unit, taps, LAST_SYMBOL)

        symbols = mixture.decode_part(self.stack)
        step = step_of(*places[0], self.header.width)
        for context, window, symbol in zip(contexts, windows, symbols.tolist(), strict=True):
            take_in(window.decode_value(self.stack, symbol), context, step, sheet, state)

        if self.adapter and self.steps_done % self.header.stride == 0:
            is_small = max(self.header.width, self.header.rows) <= LANES
            rows = [0] if is_small else [y for _, y in places]  # a small sheet counts as one block
            self.adapter.join(Lesson(trunk, [(run, output_errors(mixture, symbols))]), np.array(rows))
            self.adapter.end_step()
        self.steps_done += 1
        state.regression.solve_if_due(sheet.terms)


def decode(model: ModelFile, task: Task) -> Array:
    require(task.channels in CODED_ORDER, "a sensor segment has one channel or three")
    stack = Stack(task.payload)
    header = pop_header(stack, task)
    mask = pop_mask(stack, header)
    decoder = Decoder(model, stack, header)
    levels = np.full((task.height, task.width, task.channels), header.low, np.int64)
    for s, holes in enumerate(mask):
        plane, c = divmod(s, task.channels)
        sheet = levels[plane * header.rows :, :, CODED_ORDER[task.channels][c]]
        for x, y in holes:
            sheet[y, x] = header.hole_level
        if header.span:
            for (x, y), value in decoder.sheet(holes).items():
                sheet[y, x] += value
    stack.finish()
    return levels
