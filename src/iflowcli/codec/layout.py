"""Encoder's choice: finding what an image does not use: colour, alpha, levels, or all but a few colours."""

import numpy as np
import numpy.typing as npt

from iflowcli.codec.reduction import level_values
from iflowcli.container.record import Layout, LevelMap, Spacing
from iflowcli.native import survey
from iflowcli.picture import Picture

_PIXELS_FOR_EACH_COLOUR = 64
_SAMPLES_FOR_EACH_LEVEL = 24
_MOST_COLOURS = 256
_FEW_LEVELS = 16


def choose_layout(picture: Picture, list_colours: bool, keep_levels: bool) -> Layout:
    """`keep_levels` leaves 8-bit colour as it is, for a model that knows nothing else."""
    header, images = picture.header, [samples for _, samples in picture.frames]
    counts, grey = survey.count_values(images)
    if list_colours and header.depth == 8 and header.channels >= 3 and not grey:
        words = survey.few_colours(images, min(max(picture.pixels // _PIXELS_FOR_EACH_COLOUR, 1), _MOST_COLOURS))
        if words is not None:
            return Layout(colours=words.view(np.uint8).reshape(-1, 4)[:, : header.channels].tobytes())
    colour = alpha = LevelMap()
    if header.indexed and len(images) > 1:
        colour = _only_used(survey.Histogram(counts[0]))
    elif not (keep_levels and header.depth == 8):
        colour = _choose_levels(survey.Histogram(counts[0]), header.depth)
    if header.channels in (2, 4):
        alpha = _choose_levels(survey.Histogram(counts[1]), header.depth)
    return Layout(colour, alpha, grey)


def _only_used(values: survey.Histogram) -> LevelMap:
    """A model starts afresh in each frame, and would pay each time to learn which indices never occur."""
    if values.count > values.last - values.first:
        return LevelMap(Spacing.LINEAR, (values.first, 1, values.last - values.first))
    return LevelMap(Spacing.TABLE, tuple(values.used().tolist()))


def _choose_levels(values: survey.Histogram, depth: int) -> LevelMap:
    first, last, step = values.first, values.last, values.step
    is_few = values.count <= _FEW_LEVELS
    if first == last:
        return LevelMap(Spacing.LINEAR, (first, 1, 0))
    regular = LevelMap()
    if step > 1:
        # Unless few levels are in use, keep the whole scale: the models know where black and white are.
        start = first if is_few else first % step
        end = last if (depth == 16 and step < 256) or is_few else (1 << depth) - 1
        regular = LevelMap(Spacing.LINEAR, (start, step, (end - start) // step))
    elif values.least_gap > 1:
        regular = _find_scaling(values.used(), depth) or regular
    elif depth == 16 and last < 1 << 15:
        regular = LevelMap(Spacing.LINEAR, (0, 1, (1 << last.bit_length()) - 1))
    if values.count > last - first or values.samples < _SAMPLES_FOR_EACH_LEVEL * values.count:
        return regular
    if values.wants_table(level_values(regular, depth)):
        return LevelMap(Spacing.TABLE, tuple(values.used().tolist()))
    return regular


def _find_scaling(used: npt.NDArray[np.int64], depth: int) -> LevelMap | None:
    for bits in range((len(used) - 1).bit_length(), depth):
        for spacing in (Spacing.SCALED, Spacing.REPEATED):
            levels = LevelMap(spacing, (bits,))
            values = level_values(levels, depth)
            if (values[np.searchsorted(values, used)] == used).all():
                return levels
    return None
