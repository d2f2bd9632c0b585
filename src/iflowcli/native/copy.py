"""Frozen: painting a copy (csrc/base/copy.h)."""

from iflowcli.native.library import Samples, ffi, lib


def copy_earlier(samples: Samples, rect: tuple[int, int, int, int], offset: tuple[int, int]) -> None:
    """Gives each pixel of the rectangle, in reading order, the value of the one at that offset."""
    (x, y, width, height), (dx, dy) = rect, offset
    assert samples.flags.c_contiguous and (dy, dx) < (0, 0) and min(x, x + dx, y + dy) >= 0
    assert max(x, x + dx) + width <= samples.shape[1] and y + height <= samples.shape[0]
    pixel_bytes = samples.shape[2] * samples.itemsize
    stride = samples.shape[1] * pixel_bytes
    memory = ffi.from_buffer("uint8_t[]", samples)
    first = memory + y * stride + x * pixel_bytes
    lib.copy_earlier_bytes(first, stride, width * pixel_bytes, height, -(dy * stride + dx * pixel_bytes))
