"""Frozen: between a picture's samples and those of the picture that it is coded as."""

from typing import cast

import numpy as np
import numpy.typing as npt

from iflowcli.container.recast import Kind, Recast
from iflowcli.native.library import Samples
from iflowcli.picture import Header


def packed_numbers(samples: Samples, blue_first: bool) -> npt.NDArray[np.int32]:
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
    steps = (packed_numbers(samples, bool(blue_first)) - least) // step
    return np.stack([steps >> low_bits, steps & (1 << low_bits) - 1][: coded.channels], axis=-1).astype(np.uint16)


def from_coded(samples: Samples, recast: Recast, header: Header) -> Samples:
    """Undoes `to_coded`."""
    if recast.kind == Kind.ENLARGED:
        across, left, down, top = recast.numbers
        wide = samples.take((np.arange(header.width) + left) // across, axis=1)
        return wide.take((np.arange(header.height) + top) // down, axis=0)
    if recast.kind == Kind.UNWRAPPED:
        pixels = samples.reshape(-1, header.channels)[: header.width * header.height]
        return pixels.reshape(header.height, header.width, -1)
    blue_first, least, step, low_bits, alpha = recast.numbers
    steps = samples[..., 0].astype(np.uint32) << low_bits | (samples[..., 1] if low_bits else 0)
    numbers, restored = steps * step + least, np.full((header.height, header.width, header.channels), alpha, np.uint8)
    for channel, shift in enumerate((0, 8, 16) if blue_first else (16, 8, 0)):
        restored[..., channel] = numbers >> shift & 255
    return restored
