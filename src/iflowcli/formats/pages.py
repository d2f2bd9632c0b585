"""A page, and the steps from its samples to what a viewer shows. docs/format/showing.md is the specification."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from iflowcli.errors import IflowError, InputError
from iflowcli.native.graphics import Palette
from iflowcli.native.library import Samples
from iflowcli.picture import UPRIGHT, Look, Rect

Pixels = npt.NDArray[Any]  # shaped (pixel, channel)
Values = npt.NDArray[Any]  # samples of any type

_MOST_SHOWN = 4  # channels
_RUN_PIXELS = 1 << 16
# For each orientation: whether rows and columns change places, and then the direction down and across.
_TURNS = {
    2: (False, 1, -1),
    3: (False, -1, -1),
    4: (False, -1, 1),
    5: (True, 1, 1),
    6: (True, 1, -1),
    7: (True, -1, -1),
    8: (True, -1, 1),
}


class Page(NamedTuple):
    """One whole picture. The numbers describe what `load` gives, and nothing is decoded until that is called."""

    width: int
    height: int
    channels: int
    white: int
    load: Callable[[], Values]
    look: Look = Look()
    wide_type: np.dtype[Any] | None = None  # of samples that are signed, floating or over 16 bits, and have no white
    load_window: Callable[[Rect], Values] | None = None  # decodes less than `load`
    error: type[IflowError] = InputError  # that its look's refusal is raised as

    @property
    def area(self) -> int:
        """In pixels."""
        return self.width * self.height

    @property
    def shown_white(self) -> int:
        """The white of `samples` and of `shown`."""
        return self.white if self.look.palette is None else int(np.iinfo(self.look.palette.dtype).max)

    @property
    def is_wide(self) -> bool:
        """Whether its samples have a type that only a TIFF or an array holds."""
        return self.wide_type is not None

    @property
    def sample_type(self) -> np.dtype[Any]:
        """Of what `samples` and `shown` give."""
        if self.wide_type is not None:
            return self.wide_type
        return np.dtype(np.uint16 if self.shown_white > 255 else np.uint8)

    @property
    def samples_shape(self) -> tuple[int, int, int]:
        """Of what `samples` gives."""
        return self.height, self.width, self.channels if self.look.palette is None else self.look.palette.shape[1]

    @property
    def shown_shape(self) -> tuple[int, int, int]:
        """Of what `shown` gives."""
        height, width, channels = self.samples_shape
        channels = (len(self.look.kept) or channels) + bool(self.look.key)
        is_transposed = self.look.orientation in _TURNS and _TURNS[self.look.orientation][0]
        return (width, height, channels) if is_transposed else (height, width, channels)

    def samples(self) -> Values:
        """The numbers that the file holds, with only a palette applied."""
        samples, palette = self.load(), self.look.palette
        if palette is None:
            return samples
        return by_runs(lambda indices: palette.take(indices[:, 0], axis=0), samples)

    def check_showable(self) -> None:
        """Raises InputError if it is known, without decoding, that `shown` would."""
        if self.look.refusal:
            raise self.error(self.look.refusal)
        if (channels := self.shown_shape[2]) > (1 if self.look.premultiplied and self.is_wide else _MOST_SHOWN):
            raise InputError(f"has a page of {channels} bands that are no plain colours; .npy keeps them")

    def shown(self) -> Values:
        """Upright grey or RGB, with any alpha last and straight."""
        self.check_showable()
        samples, look, white = self.samples(), self.look, self.shown_white
        if not self.is_wide and white < np.iinfo(samples.dtype).max and samples.max() > white:
            samples = samples.clip(max=white)
        if look.kept and look.kept != tuple(range(samples.shape[2])):
            samples = by_runs(lambda pixels: pixels[:, look.kept], samples)
        if look.inverted:
            samples = _inverted(samples, None if self.is_wide else white)
        if look.key:
            samples = by_runs(lambda pixels: _keyed(pixels, look.key, white), samples)
        if look.premultiplied:
            samples = by_runs(lambda pixels: _straightened(pixels, white), samples)
        if look.orientation not in _TURNS:
            return samples
        is_transposed, down, across = _TURNS[look.orientation]
        return (samples.swapaxes(0, 1) if is_transposed else samples)[::down, ::across].copy()


def glimpsed(page: Page) -> Page:
    """The same, but loading it decodes as little besides as can be."""
    whole = Rect(0, 0, page.width, page.height)
    return page._replace(load=partial(page.load_window, whole)) if page.load_window else page


def check_crop(crop: Rect, width: int, height: int) -> None:
    """Raises InputError unless it lies within a page of that size."""
    if not Rect(0, 0, width, height).contains(crop):
        asked = f"{crop.width}x{crop.height}+{crop.x}+{crop.y}"
        raise InputError(f"has a page of {width}x{height}, and the crop {asked} reaches outside it")


def cropped(page: Page, crop: Rect, is_upright: bool) -> Page:
    """A rectangle of it, measured on what is shown if `is_upright`, and otherwise on its samples."""
    is_transposed, down, across = _TURNS.get(page.look.orientation if is_upright else UPRIGHT, (False, 1, 1))
    width, height = (page.height, page.width) if is_transposed else (page.width, page.height)
    if page.look.refusal and not Rect(0, 0, width, height).contains(crop):  # its size may be unknown
        raise page.error(page.look.refusal)
    check_crop(crop, width, height)
    x, y = crop.x if across > 0 else width - crop.right, crop.y if down > 0 else height - crop.bottom
    window = Rect(y, x, crop.height, crop.width) if is_transposed else Rect(x, y, crop.width, crop.height)
    return page._replace(
        width=window.width, height=window.height, load=partial(window_of, page, window), load_window=None
    )


def window_of(page: Page, window: Rect) -> Values:
    """That part of what `load` gives."""
    return page.load_window(window) if page.load_window else page.load()[window.slices].copy()


def refused_page(refusal: str, width: int = 1, height: int = 1, error: type[IflowError] = InputError) -> Page:
    """Stands for a page whose samples cannot be had, so that it is never left out unseen."""

    def load() -> Samples:
        raise error(refusal)

    return Page(width, height, 1, 255, load, Look(refusal=refusal), error=error)


def without_idle_alpha(palette: Palette) -> Samples:
    """An opaque palette gives no alpha channel."""
    return palette[:, :3] if palette[:, 3].min() == 255 else palette


def by_runs(change: Callable[..., Pixels], *images: Samples) -> Samples:
    """Maps images of one size a run of pixels at a time, so that wide temporaries stay small whatever their shape."""
    height, width, _ = images[0].shape
    flat = [image.reshape(height * width, -1) for image in images]
    first = change(*(pixels[:_RUN_PIXELS] for pixels in flat))
    changed = np.empty((height * width, first.shape[1]), first.dtype)
    changed[:_RUN_PIXELS] = first
    for start in range(_RUN_PIXELS, height * width, _RUN_PIXELS):
        run = slice(start, start + _RUN_PIXELS)
        changed[run] = change(*(pixels[run] for pixels in flat))
    return changed.reshape(height, width, -1)


def in_full_range(samples: Samples, white: int) -> Samples:
    """Scaled up until white is the highest value of their type, which keeps different samples apart."""
    full = np.iinfo(samples.dtype).max
    if white == full:
        return samples
    scaled = ((np.arange(white + 1, dtype=np.int64) * full + white // 2) // white).astype(samples.dtype)
    return by_runs(scaled.take, samples)


def _inverted(samples: Values, white: int | None) -> Values:
    """Alpha stays. Without a white, the order of the values is reversed and none is lost."""
    inverted = samples.copy()
    colours = inverted[..., : 3 if samples.shape[2] > 2 else 1]
    if white is not None:
        np.subtract(white, colours, out=colours)
    elif samples.dtype.kind == "f":
        np.negative(colours, out=colours)
    else:
        np.invert(colours, out=colours)
    return inverted


def _keyed(pixels: Pixels, key: tuple[int, ...], white: int) -> Pixels:
    alpha = (pixels != key).any(axis=1, keepdims=True) * white
    return np.concatenate([pixels, alpha.astype(pixels.dtype)], axis=1)


def _straightened(pixels: Pixels, white: int) -> Pixels:
    colours, alpha = pixels[:, :-1].astype(np.int64), pixels[:, -1:]
    straight = pixels.copy()
    straight[:, :-1] = ((colours * white + alpha // 2) // alpha.clip(min=1)).clip(max=white) * (alpha > 0)
    return straight
