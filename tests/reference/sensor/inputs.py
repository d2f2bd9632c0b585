"""sensor.md, "The network's inputs"."""

from ..fixed_point import LG, lg
from ..notation import bits, limit
from .context import ABSENT, Context
from .state import TRAIL_GUIDE, State
from .window import Window

# The neighbours that inputs 80 to 85 compare.
PAIRS = (0, 1), (0, 2), (1, 2), (1, 3), (0, 4), (1, 5)


def log_size(s: int) -> int:
    return LG(s + 32) - 2048


def ratio(p: int, q: int) -> int:
    return limit((p - q) >> 5, 63)


def inputs_of(context: Context, window: Window, state: State) -> list[int]:
    """The features, and then the side inputs."""
    t, lead, own, around, shade = context.t, context.lead, context.own, context.around, context.shade
    scaled, term, predicted, unit = context.scaled, context.term, context.predicted, context.unit
    log_unit = 2 * lg(unit)

    def over(s: int) -> int:
        return ratio(log_size(s), log_unit)

    x = [0] * 104
    x[0:20] = [scaled(each - lead) for each in (t[0], -t[0], *t[1:19])]
    x[20:32] = [scaled(term(left.e)) for left in around[:12]]
    x[32:38] = [abs(each) - 11 for each in x[20:26]]
    x[38:40] = [scaled(each - lead) for each in t[19:21]]
    x[40:61] = [scaled(each) for each in t[21:42]]
    x[61] = scaled(context.guided)
    x[62] = abs(x[61])
    x[63] = abs(x[42])
    x[64:66] = [scaled(term(own.guide[g] - predicted)) if g in own.guide else 0 for g in (0, TRAIL_GUIDE)]
    x[66] = 8 * bits(context.trail_count)
    x[67] = over(16 * context.trail_size) if context.trail_count else 0
    x[68:72] = [limit(mood >> 6, 63) for mood in (own.shape, own.trail_ratio, own.as_west, own.as_north)]
    x[72] = limit(own.column_shape >> 5, 63)
    x[73:77] = [32 * (left is ABSENT) for left in around[:4]]
    x[77] = 32 * context.is_lone
    x[78] = 16 * (context.x % 2) - 8
    x[79] = 16 * (context.y % 2) - 8
    x[80:86] = [16 * (around[i].v == around[j].v) for i, j in PAIRS]
    x[86] = scaled(lead)
    x[87] = abs(x[86]) - 11
    x[88] = scaled(term(predicted)) - 32
    x[89] = min(scaled(term(16 * state.span - predicted)) - 32, 0)
    x[90] = ratio(LG(predicted + unit), LG((own.far_mean >> 4) + unit))
    x[91] = ((window.anchor + 32) % 64 >> 1) - 16
    x[92] = 4 * (bits(state.regression.seen) - 12)
    x[93] = (sum(map(abs, x[0:4])) >> 2) - 11
    x[94] = (sum(map(abs, x[4:20])) >> 4) - 11
    x[95] = 4 * bits(shade.count) - 32
    x[96:99] = over(2 * context.near), over(context.far), over(own.size)
    x[99] = ratio(own.wide_size >> 4, log_unit)
    x[100] = over(shade.size) if shade.count else 0
    x[101] = limit(shade.bias >> 4, 63)
    x[102] = min((log_unit - 3072) >> 6, 32)
    x[103] = max(map(abs, x[20:32])) - 22
    return x
