"""sensor.md, "The window"."""

from ..errors import require
from ..stack import Stack
from .context import Context

LAST_SYMBOL = 1023


class Window:
    def __init__(self, context: Context, span: int) -> None:
        self.span = span
        shift = max(context.exponent - 3, 0)
        self.w = w = 1 << shift
        centre = context.prediction >> 6
        centred = centre - 512 * w
        self.origin = max(centred, 1 - w) if 2 * centre <= span else min(centred, span - LAST_SYMBOL * w)
        self.anchor = ((context.prediction - 64 * self.origin + 32) >> shift) - 32
        self.unit = context.unit >> shift

        t = context.t
        taps = [tap - context.lead for tap in (t[0], -t[0], t[1], t[2], (t[3] + t[4]) >> 1, t[19], t[20])]
        self.taps = [tap << (context.exponent - shift) for tap in (*taps, context.guided)]

    def decode_value(self, stack: Stack, symbol: int) -> int:
        first = 0 if symbol == 0 else max(self.origin + symbol * self.w, 0)
        end = self.span + 1 if symbol == LAST_SYMBOL else min(self.origin + (symbol + 1) * self.w, self.span + 1)
        require(first < end, "a symbol stands for no value")
        return first + stack.pop(end - first)
