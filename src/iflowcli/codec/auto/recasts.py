"""Encoder's choice: whether a picture is better coded as another. Each test starts from a few rows."""

import numpy as np
import numpy.typing as npt

from iflowcli.codec.recasting import spread_numbers
from iflowcli.container.recast import Kind, Recast
from iflowcli.native.library import Samples
from iflowcli.picture import Picture

_LEAST_PIXELS = 1 << 11
_FEW = 12
_NARROW = 8  # a wavefront over fewer columns or rows is nearly empty
_WIDEST_WRAP = 4096


def choose_recast(picture: Picture) -> Recast | None:
    """None for a picture that is best left as it is."""
    if len(picture.frames) > 1 or picture.pixels < _LEAST_PIXELS:
        return None
    samples = picture.frames[0][1]
    return _as_wrapped(samples, picture.header.plane_height) or _as_enlarged(samples) or _as_numbers(samples)


def _spread(length: int) -> npt.NDArray[np.int64]:
    return (2 * np.arange(_FEW) + 1) * length // (2 * _FEW)


def _period(changes: npt.NDArray[np.bool_]) -> tuple[int, int]:
    """A factor and an offset such that lines only change where an enlargement by it would have them do so."""
    places = np.flatnonzero(changes) + 1
    factor = int(np.gcd.reduce(np.diff(places))) if len(places) > 1 else len(changes) + 1
    return factor, int(-places[0] % factor) if len(places) else 0


def _repeats_across(samples: Samples) -> tuple[int, int]:
    few = samples[_spread(len(samples))]
    changes = (few[:, 1:] != few[:, :-1]).any(axis=(0, 2))
    for top in range(0, len(samples), 128):
        if _period(changes)[0] == 1:
            return 1, 0
        changes |= (samples[top : top + 128, 1:] != samples[top : top + 128, :-1]).any(axis=(0, 2))
    return _period(changes)


def _as_enlarged(samples: Samples) -> Recast | None:
    numbers = (*_repeats_across(samples), *_repeats_across(samples.swapaxes(0, 1)))
    return Recast(Kind.ENLARGED, numbers) if numbers[0] * numbers[2] > 1 else None


def _as_wrapped(samples: Samples, plane_height: int) -> Recast | None:
    """A strip is often rows laid end to end, so it is cut at the distance at which it is most like itself."""
    if plane_height == 1 and samples.shape[1] >= _LEAST_PIXELS:
        samples = samples.reshape(1, -1, samples.shape[2])  # each row is a series of its own
    if min(samples.shape[:2]) >= _NARROW or max(samples.shape[:2]) < _LEAST_PIXELS:
        return None
    if samples.shape[0] in range(2, _NARROW):
        return None  # in reading order its rows would come apart
    line = samples[..., samples.shape[2] // 3].reshape(-1)
    widest, step = min(_WIDEST_WRAP, len(line) // 16), samples.shape[1] if samples.shape[0] > 1 else 1
    places = widest + (np.arange(512) * 2654435761 % (len(line) - widest))
    widths = np.arange(64 // step * step, widest, step)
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
    few = samples[np.add.outer(_spread(len(samples) - 1), np.arange(2)), :1024]
    colours = few[..., :3].astype(np.int32)
    colours[..., ::2] -= colours[..., 1:2]
    costs = [_bits(spread_numbers(few, blue_first)) for blue_first in (False, True)]
    if (
        20 * min(costs) >= 17 * min(_bits(colours), _bits(few[..., :3].astype(np.int32)))
        or min(costs) < few[:, 0, :, 0].size
    ):
        return None
    alpha = int(samples[0, 0, 3]) if samples.shape[2] == 4 else 0
    if samples.shape[2] == 4 and (samples[..., 3] != alpha).any():
        return None
    numbers = spread_numbers(samples, costs[1] < costs[0])
    least = int(numbers.min())
    step = int(np.gcd.reduce(numbers.ravel() - least))
    low_bits = max(((int(numbers.max()) - least) // step).bit_length() - 16, 0)
    return Recast(Kind.SPREAD, (int(costs[1] < costs[0]), least, step, low_bits, alpha))
