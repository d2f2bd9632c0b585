"""Frozen: between an image's samples and the dense levels that models code, as a layout describes."""

from functools import lru_cache

import numpy as np
import numpy.typing as npt

from iflowcli.container.record import Groups, Layout, LevelMap, Spacing
from iflowcli.native.graphics import Palette
from iflowcli.native.library import Plane, Samples
from iflowcli.picture import Header

_RAMP_UP_TO = 15  # grey with this few levels is coded as a palette


@lru_cache(maxsize=16)
def level_values(levels: LevelMap, depth: int) -> Plane:
    """The sample value of each level. Callers share the array."""
    spacing, numbers = levels
    full = (1 << depth) - 1
    if spacing == Spacing.TABLE:
        return np.array(numbers, np.uint16)
    if spacing == Spacing.LINEAR:
        return (numbers[0] + numbers[1] * np.arange(numbers[2] + 1)).astype(np.uint16)
    bits = numbers[0] if numbers else depth
    values = np.arange(1 << bits, dtype=np.int64)
    if spacing == Spacing.SCALED:
        values = (2 * values * full + values[-1]) // (2 * values[-1])
    elif spacing == Spacing.REPEATED:
        values = values * sum(1 << shift for shift in range(0, depth, bits)) >> -depth % bits
    return values.astype(np.uint16)


def _copy_channels(source: Samples, target: Samples) -> None:
    """numpy is slow on short runs, so where pixels lie apart it is given one channel at a time."""
    if source.shape == target.shape and _is_dense(source) and _is_dense(target):
        target[...] = source
        return
    for channel in range(target.shape[-1]):
        target[..., channel] = source[..., channel % source.shape[-1]]  # grey goes to all three


def _is_dense(samples: Samples) -> bool:
    return bool(samples.strides[-2] == samples.shape[-1] * samples.itemsize)


def _colour_words(pixels: Samples) -> npt.NDArray[np.uint32]:
    """Each 8-bit pixel as a little-endian word."""
    padded = np.zeros((*pixels.shape[:-1], 4), np.uint8)
    _copy_channels(pixels, padded[..., : pixels.shape[-1]])
    return padded.view(np.uint32)


class _Group:
    """The colour channels, or the alpha channel: where they are in a pixel, and their levels."""

    def __init__(self, place: slice, count: int, levels: LevelMap, depth: int) -> None:
        self.place, self.values = place, level_values(levels, depth)
        self.top, self.plain = len(self.values) - 1, levels.spacing == Spacing.IDENTITY
        self.count = count if self.top else 0  # how many are coded
        if not self.plain:
            self.ranks = np.zeros(1 << depth, np.uint16)
            self.ranks[self.values] = np.arange(len(self.values))

    def reduce(self, samples: Samples) -> Samples:
        coded = samples[..., self.place][..., : self.count]
        return coded if self.plain else self.ranks[coded]

    def restore(self, levels: Plane, samples: Samples) -> None:
        _copy_channels(levels if self.plain else self.values.take(levels, mode="clip"), samples[..., self.place])


def _palette_of_list(entries: npt.NDArray[np.uint8], colours: int) -> Palette:
    """Takes whole pixels, whose first channels are `colours`. The rest of the palette is white."""
    palette = np.full((256, 4), 255, np.uint8)
    palette[: len(entries), :3] = entries[:, :colours]
    if entries.shape[1] > colours:
        palette[: len(entries), 3] = entries[:, colours]
    return palette


def _palette_of_levels(of_indices: Palette, indices: Plane) -> Palette | None:
    """Takes each level's index. Greys that rise with the level are a grey image, which has none."""
    palette = np.resize(of_indices[indices], (256, 4))
    in_order = (np.diff(palette[: len(indices), 0].astype(int)) > 0).all()
    return None if in_order and (palette[:, :3] == palette[:, :1]).all() else palette


class Reduction:
    """A layout, ready to apply in either direction."""

    def __init__(self, channels: int, depth: int, layout: Layout, palette: Palette | None) -> None:
        colours = 3 if channels >= 3 else 1
        self._colour = _Group(slice(colours), 1 if layout.grey else colours, layout.colour, depth)
        self._alpha = _Group(slice(colours, None), channels - colours, layout.alpha, depth)
        self._list = np.frombuffer(layout.colours, np.uint8).reshape(-1, channels)
        if layout.colours:
            self._colour.count, self._colour.top, self._alpha.count = int(len(self._list) > 1), len(self._list) - 1, 0
            palette = _palette_of_list(self._list, colours)
        elif palette is not None:
            palette = _palette_of_levels(palette, self._colour.values)
        self._palette = palette
        colour, alpha = ([group] if group.count else [] for group in (self._colour, self._alpha))
        self._coded = {Groups.ALL: colour + alpha, Groups.COLOUR: colour, Groups.ALPHA: alpha}
        self._varying = (Groups.COLOUR,) * len(colour) + (Groups.ALPHA,) * len(alpha)
        self._channels = {groups: sum(group.count for group in coded) for groups, coded in self._coded.items()}
        self._tops = {groups: max((group.top for group in coded), default=0) for groups, coded in self._coded.items()}

    def varying(self) -> tuple[Groups, ...]:
        """Colour and alpha, where they vary."""
        return self._varying

    def channels(self, groups: Groups) -> int:
        """How many are coded."""
        return self._channels[groups]

    def top(self, groups: Groups) -> int:
        """The highest level in any of them."""
        return self._tops[groups]

    def palette(self, groups: Groups) -> Palette | None:
        """The colour of each level, for a single channel that has one."""
        if self._palette is None and self.channels(groups) == 1 and self.top(groups) <= _RAMP_UP_TO:
            ramp = (np.arange(256) * 255 // self.top(groups)).clip(max=255).astype(np.uint8)
            return np.stack([ramp, ramp, ramp, np.full_like(ramp, 255)], axis=1)
        return self._palette

    def reduce(self, samples: Samples, groups: Groups) -> Plane:
        """Samples to levels."""
        if len(self._list):
            return np.searchsorted(_colour_words(self._list)[:, 0], _colour_words(samples)).astype(np.uint16)
        coded, channels = self._coded[groups], self.channels(groups)
        if channels == samples.shape[2] and all(group.plain for group in coded):
            return np.ascontiguousarray(samples, np.uint16)
        levels, start = np.empty((*samples.shape[:2], channels), np.uint16), 0
        for group in coded:
            _copy_channels(group.reduce(samples), levels[..., start : start + group.count])
            start += group.count
        return levels

    def fill_constants(self, samples: Samples) -> None:
        """Writes the channels that no segment codes."""
        if len(self._list):
            if len(self._list) == 1:
                samples[...] = self._list[0]
            return
        for group in (self._colour, self._alpha):
            if group.top == 0:
                samples[..., group.place] = group.values[0]

    def restore(self, levels: Plane, groups: Groups, samples: Samples) -> None:
        """Writes levels into `samples`."""
        if len(self._list):
            samples[...] = self._list.take(levels[..., 0], axis=0, mode="clip")
            return
        start = 0
        for group in self._coded[groups]:
            group.restore(levels[..., start : start + group.count], samples)
            start += group.count


def reduction_of(header: Header, layout: Layout, palette: Palette | None) -> Reduction:
    """The files of a folder mostly have a few layouts between them, so those are kept."""
    if palette is None:
        return _without_palette(header.channels, header.depth, layout)
    return Reduction(header.channels, header.depth, layout, palette)


@lru_cache(maxsize=8)
def _without_palette(channels: int, depth: int, layout: Layout) -> Reduction:
    return Reduction(channels, depth, layout, None)
