"""sensor.md, "Taking in a value"."""

from ..notation import bits, limit
from .context import Context
from .inputs import log_size, ratio
from .state import Left, Shade, Sheet, State, Trail


def drift(mean: int, sight: int, k: int) -> int:
    return mean + ((sight - mean + ((1 << k) >> 1)) >> k)


def take_in(value: int, context: Context, step: int, sheet: Sheet, state: State) -> None:
    own = context.own
    own.v = 16 * value
    own.e = 0 if context.is_lone else limit((4 * own.v - context.prediction + 2) >> 2, 2**18 - 1)
    miss = own.size if context.is_lone else 16 * abs(own.e)
    lean = context.scaled(context.term(own.e))
    _move_moods(context, miss, lean, step)
    state.latest = sheet.left[context.x, context.y] = own

    if not context.is_lone:
        _teach_shade(context.shade, min(miss, 64 * context.unit), lean)
    if sheet.trails is not None:
        _teach_trail(sheet.trails[context.x, context.y], own)
    target = context.lead + limit(context.term(own.v - context.base) - context.lead, 128)
    state.regression.add_equation(context.t[: sheet.terms], target)


def _move_moods(context: Context, miss: int, lean: int, step: int) -> None:
    def early(k: int) -> int:
        return min(k, bits(step >> 1))

    own = context.own
    off_line = 16 * limit(own.e + context.pattern, 2 * context.unit)
    own.column = drift(own.column, off_line, 5)
    own.row = drift(own.row, off_line, 5)
    own.column_shape = drift(own.column_shape, 64 * (abs(lean) - 11), 5)
    own.shape = drift(own.shape, 256 * (abs(lean) - 11), 5)
    own.near_mean = 16 * own.v if context.is_lone else drift(own.near_mean, 16 * own.v, early(3))
    own.far_mean = 16 * own.v if context.is_lone else drift(own.far_mean, 16 * own.v, early(5))
    own.size = drift(own.size, miss, early(3))
    own.wide_size = drift(own.wide_size, 16 * log_size(own.size), early(6))
    sight = ratio(log_size(16 * context.trail_size), log_size(own.size)) if context.trail_count else 0
    own.trail_ratio = drift(own.trail_ratio, 64 * sight, early(3))
    own.as_west = drift(own.as_west, 3072 * (own.v == context.a[0]), 4)
    own.as_north = drift(own.as_north, 3072 * (own.v == context.a[1]), 4)


def _teach_shade(shade: Shade, miss: int, lean: int) -> None:
    k = bits(shade.count >> 1)
    shade.size = drift(shade.size, miss, k)
    shade.bias = drift(shade.bias, 64 * lean, k)
    shade.count = min(shade.count + 1, 255)


def _teach_trail(trail: Trail, own: Left) -> None:
    trail.mean += ((16 * own.v - trail.mean) * (256 // (trail.count + 1))) >> 8
    trail.size += ((min(abs(own.e), 65535) - trail.size) * (256 // (min(trail.count, 8) + 1)) + 128) >> 8
    trail.count = min(trail.count + 1, 24)
