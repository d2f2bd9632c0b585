"""Encoder's choice: whether a picture is better coded as another. Each test starts from a few rows."""

from typing import cast

import numpy as np
import numpy.typing as npt

from iflowcli.codec.recasting import spread_numbers
from iflowcli.codec.tiling import scattered
from iflowcli.container.recast import Kind, Recast
from iflowcli.native.library import Samples
from iflowcli.picture import Picture

_LEAST_PIXELS = 1 << 11
_FEW_ROWS, _FEW_COLUMNS = 12, 1024
_BAND_ROWS = 128
_NARROW = 8  # a wavefront over fewer columns or rows is nearly empty
_NARROWEST_WRAP, _WIDEST_WRAP = 64, 4096
_LEAST_WRAPPED_ROWS = 16
_PROBES = 512
_NUMBERS_LEAD = 85  # in a hundred of what the colours cost


def choose_recast(picture: Picture) -> Recast | None:
    """None for a picture that is best left as it is."""
    if len(picture.frames) > 1 or picture.pixels < _LEAST_PIXELS:
        return None
    samples = picture.frames[0][1]
    return _as_wrapped(samples, picture.header.plane_height) or _as_enlarged(samples) or _as_numbers(samples)


def _few_of(length: int) -> npt.NDArray[np.int64]:
    return (2 * np.arange(_FEW_ROWS) + 1) * length // (2 * _FEW_ROWS)


def _period(changes: npt.NDArray[np.bool_]) -> tuple[int, int]:
    """A factor and an offset such that lines only change where an enlargement by it would have them do so."""
    places = np.flatnonzero(changes) + 1
    factor = int(np.gcd.reduce(np.diff(places))) if len(places) > 1 else len(changes) + 1
    return factor, int(-places[0] % factor) if len(places) else 0


def _changes_across(rows: Samples) -> npt.NDArray[np.bool_]:
    """For each column but the first, whether it differs from the one before."""
    in_channels = (rows[:, 1:] != rows[:, :-1]).any(axis=0)  # many times quicker than over both axes at once
    return cast(npt.NDArray[np.bool_], in_channels.any(axis=1))


def _repeats_across(samples: Samples) -> tuple[int, int]:
    changes = _changes_across(samples[_few_of(len(samples))])
    for top in range(0, len(samples), _BAND_ROWS):
        if _period(changes)[0] == 1:
            return 1, 0
        changes |= _changes_across(samples[top : top + _BAND_ROWS])
    return _period(changes)


def _as_enlarged(samples: Samples) -> Recast | None:
    across, left = _repeats_across(samples)
    down, top = _repeats_across(samples.swapaxes(0, 1))
    return Recast(Kind.ENLARGED, (across, left, down, top)) if across * down > 1 else None


def _as_wrapped(samples: Samples, plane_height: int) -> Recast | None:
    """A strip is often rows laid end to end, so it is cut at the distance at which it is most like itself."""
    if plane_height == 1 and samples.shape[1] >= _LEAST_PIXELS:
        samples = samples.reshape(1, -1, samples.shape[2])  # each row is a series of its own
    if min(samples.shape[:2]) >= _NARROW or max(samples.shape[:2]) < _LEAST_PIXELS:
        return None
    if samples.shape[0] in range(2, _NARROW):
        return None  # in reading order its rows would come apart
    line = samples[..., samples.shape[2] // 3].reshape(-1)
    widest = min(_WIDEST_WRAP, len(line) // _LEAST_WRAPPED_ROWS)
    step = samples.shape[1] if samples.shape[0] > 1 else 1
    places = widest + scattered(_PROBES, len(line) - widest)
    widths = np.arange(_NARROWEST_WRAP // step * step, widest, step)
    distances = np.abs(line[places[:, None] - widths].astype(np.int32) - line[places, None]).sum(axis=0)
    return Recast(Kind.UNWRAPPED, (int(widths[distances.argmin()]),))


def _bits(planes: npt.NDArray[np.int32]) -> int:
    """Roughly what a pair of rows costs under the plane predictor."""
    errors = np.abs(np.diff(planes[:, 1] - planes[:, 0], axis=1))
    return int(np.frexp(errors)[1].sum())


def _as_numbers(samples: Samples) -> Recast | None:
    """Heights and depths are often one number spread over the three bytes of a colour."""
    if samples.dtype != np.uint8 or samples.shape[2] < 3 or min(samples.shape[:2]) < _NARROW:
        return None
    few = samples[np.add.outer(_few_of(len(samples) - 1), np.arange(2)), :_FEW_COLUMNS]
    colours = few[..., :3].astype(np.int32)
    less_green = colours.copy()
    less_green[..., ::2] -= colours[..., 1:2]
    as_red_first, as_blue_first = (_bits(spread_numbers(few, blue_first)) for blue_first in (False, True))
    cost, blue_first = min(as_red_first, as_blue_first), as_blue_first < as_red_first
    is_nearly_flat = cost < len(few) * few.shape[2]  # under a bit for each pixel
    if is_nearly_flat or 100 * cost >= _NUMBERS_LEAD * min(_bits(colours), _bits(less_green)):
        return None
    alpha = int(samples[0, 0, 3]) if samples.shape[2] == 4 else 0
    if samples.shape[2] == 4 and (samples[..., 3] != alpha).any():
        return None
    numbers = spread_numbers(samples, blue_first)
    least = int(numbers.min())
    step = int(np.gcd.reduce(numbers.ravel() - least))
    low_bits = max(((int(numbers.max()) - least) // step).bit_length() - 16, 0)
    return Recast(Kind.SPREAD, (int(blue_first), least, step, low_bits, alpha))
