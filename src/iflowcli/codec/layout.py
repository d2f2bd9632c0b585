"""Encoder's choice: finding what an image does not use: colour, alpha, levels, or all but a few colours."""

import numpy as np
import numpy.typing as npt

from iflowcli.codec.reduction import level_values
from iflowcli.container.record import Layout, LevelMap, Spacing
from iflowcli.native import survey
from iflowcli.picture import Picture

Counts = npt.NDArray[np.int64]
_PIXELS_FOR_EACH_COLOUR = 64
_SAMPLES_FOR_EACH_LEVEL = 24


def choose_layout(picture: Picture, list_colours: bool, keep_levels: bool) -> Layout:
    """`keep_levels` leaves 8-bit colour as it is, for a model that knows nothing else."""
    header, images = picture.header, [samples for _, samples in picture.frames]
    counts, grey = survey.histograms(images)
    colours = 3 if header.channels >= 3 else 1
    if list_colours and header.depth == 8 and colours == 3 and not grey:
        words = survey.few_colours(images)
        if words is not None and len(words) * _PIXELS_FOR_EACH_COLOUR <= max(picture.pixels, _PIXELS_FOR_EACH_COLOUR):
            return Layout(colours=words.view(np.uint8).reshape(-1, 4)[:, : header.channels].tobytes())
    colour = (
        LevelMap() if keep_levels and header.depth == 8 else _choose_levels(counts[:colours].sum(axis=0), header.depth)
    )
    return Layout(colour, _choose_levels(counts[-1], header.depth) if header.channels > colours else LevelMap(), grey)


def _choose_levels(counts: Counts, depth: int) -> LevelMap:
    used = np.flatnonzero(counts)
    first, last = int(used[0]), int(used[-1])
    if first == last:
        return LevelMap(Spacing.LINEAR, (first, 1, 0))
    gaps = np.diff(used)
    regular = LevelMap()
    if (step := int(np.gcd.reduce(gaps))) > 1:
        # Where few levels are in use, keep the whole scale: the models know where black and white are.
        start = first % step if len(used) > 16 else first
        end = last if (depth == 16 and step < 256) or len(used) <= 16 else (1 << depth) - 1
        regular = LevelMap(Spacing.LINEAR, (start, step, (end - start) // step))
    elif gaps.min() > 1:
        regular = _find_scaling(used, depth) or regular
    elif depth == 16 and last < 1 << 15:
        regular = LevelMap(Spacing.LINEAR, (0, 1, (1 << last.bit_length()) - 1))
    if len(used) > last - first or counts.sum() < _SAMPLES_FOR_EACH_LEVEL * len(used):
        return regular
    # A table pays where unused levels lie among the common ones, and not merely in the tails.
    skipped = np.diff(np.searchsorted(level_values(regular, depth), used)) > 1
    weights = np.minimum(counts[used[:-1]], counts[used[1:]])
    sparse = 8 * int(weights[skipped].sum()) > int(weights.sum()) + 8 * len(used)
    return LevelMap(Spacing.TABLE, tuple(used.tolist())) if sparse else regular


def _find_scaling(used: Counts, depth: int) -> LevelMap | None:
    for bits in range((len(used) - 1).bit_length(), depth):
        for spacing in (Spacing.SCALED, Spacing.REPEATED):
            levels = LevelMap(spacing, (bits,))
            values = level_values(levels, depth)
            if (values[np.searchsorted(values, used)] == used).all():
                return levels
    return None
