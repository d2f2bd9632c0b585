"""Frozen: between a picture's samples and those of the picture that it is coded as."""

from typing import cast

import numpy as np
import numpy.typing as npt

from iflowcli.container.recast import Kind, Recast
from iflowcli.native.library import Samples
from iflowcli.picture import Header

_AT_ONCE = 1 << 16  # pixels, rows or columns, so that indices and wide numbers take little memory


def spread_numbers(samples: Samples, blue_first: bool) -> npt.NDArray[np.int32]:
    """Each pixel's three bytes as one number."""
    high, low = (2, 0) if blue_first else (0, 2)
    return samples[..., high].astype(np.int32) << 16 | samples[..., 1].astype(np.int32) << 8 | samples[..., low]


def to_coded(samples: Samples, recast: Recast, coded: Header) -> Samples:
    """The samples that the segments will hold."""
    if recast.kind == Kind.ENLARGED:
        across, left, down, top = recast.numbers
        rows, columns = (np.arange(coded.height) * down - top).clip(0), (np.arange(coded.width) * across - left).clip(0)
        return np.ascontiguousarray(samples[rows][:, columns])
    if recast.kind == Kind.UNWRAPPED:
        pixels = samples.reshape(-1, coded.channels)
        padded = np.pad(pixels, [(0, coded.width * coded.height - len(pixels)), (0, 0)], "edge")
        return cast(Samples, padded.reshape(coded.height, coded.width, -1))
    blue_first, least, step, low_bits, _ = recast.numbers
    steps = (spread_numbers(samples, bool(blue_first)) - least) // step
    return np.stack([steps >> low_bits, steps & (1 << low_bits) - 1][: coded.channels], axis=-1).astype(np.uint16)


def from_coded(samples: Samples, recast: Recast, header: Header) -> Samples:
    """Undoes `to_coded`."""
    if recast.kind == Kind.ENLARGED:
        return _enlarged(samples, recast, header)
    if recast.kind == Kind.UNWRAPPED:
        pixels = samples.reshape(-1, header.channels)[: header.width * header.height]
        return pixels.reshape(header.height, header.width, -1)
    return _spread(samples, recast, header)


def _enlarged(samples: Samples, recast: Recast, header: Header) -> Samples:
    across, left, down, top = recast.numbers
    wide = _repeated(samples, 1, header.width, across, left)
    return _repeated(wide, 0, header.height, down, top)


def _repeated(samples: Samples, axis: int, length: int, copies: int, cut: int) -> Samples:
    """Each row or column that many times, less the first `cut`, to that length."""
    if copies == 1:
        return samples
    if length <= _AT_ONCE:
        return samples.take((np.arange(length) + cut) // copies, axis=axis)
    repeated = np.empty((*samples.shape[:axis], length, *samples.shape[axis + 1 :]), samples.dtype)
    for start in range(0, length, _AT_ONCE):
        end = min(start + _AT_ONCE, length)
        piece = samples.take((np.arange(start, end, dtype=np.int64) + cut) // copies, axis=axis)
        repeated.swapaxes(0, axis)[start:end] = piece.swapaxes(0, axis)
    return cast(Samples, repeated)


def _spread(samples: Samples, recast: Recast, header: Header) -> Samples:
    blue_first, least, step, low_bits, alpha = recast.numbers
    coded = samples.reshape(header.height * header.width, -1)
    restored = np.full((len(coded), header.channels), alpha, np.uint8)
    for start in range(0, len(coded), _AT_ONCE):
        run = slice(start, start + _AT_ONCE)
        steps = coded[run, 0].astype(np.uint32) << low_bits | (coded[run, 1] if low_bits else 0)
        numbers = steps * step + least
        for channel, shift in enumerate((0, 8, 16) if blue_first else (16, 8, 0)):
            restored[run, channel] = numbers >> shift & 255
    return restored.reshape(header.height, header.width, -1)
