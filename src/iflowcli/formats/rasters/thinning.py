"""Frozen: overviews that only pick some of a picture's pixels, and so need not be coded."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from iflowcli.picture import Header, Picture, Rect

MAX_THINNINGS = 32


class Thinning(NamedTuple):
    """Makes a smaller picture, with the same planes, from the record's own or from an earlier thinning's."""

    source: int  # 0 is the record's picture, 1 the first thinning's, and so on
    width: int
    height: int  # of a plane
    step: int  # between the pixels that are picked; or 0 for the nearest, at the ratio of the sizes

    def header_from(self, header: Header) -> Header:
        """Of the picture that it makes."""
        return header._replace(width=self.width, height=self.height * header.planes)


def thinnings_fit(thinnings: Sequence[Thinning], header: Header) -> bool:
    """Whether each follows its source, and together they are no larger than the picture."""
    are_sound = all(each.source <= number and each.width and each.height for number, each in enumerate(thinnings))
    return are_sound and sum(each.width * each.height for each in thinnings) <= header.width * header.plane_height


def _picked(count: int, source_count: int, step: int) -> npt.NDArray[np.int64]:
    places = np.arange(count, dtype=np.int64)
    whole, rest = divmod(source_count, count)  # apart, so that no product passes 63 bits
    picked = places * step if step else places * whole + (places * rest + count // 2) // count
    return picked.clip(max=source_count - 1)


def thinned(source: Picture, thinning: Thinning) -> Picture:
    """Whatever `thinning.source` says."""
    old, header = source.header, thinning.header_from(source.header)
    planes = source.frames[0][1].reshape(old.planes, old.plane_height, old.width, old.channels)
    rows = _picked(thinning.height, old.plane_height, thinning.step)
    samples = planes[:, rows[:, None], _picked(thinning.width, old.width, thinning.step)]
    return Picture(
        header, [(Rect(0, 0, header.width, header.height), samples.reshape(header.height, header.width, -1))]
    )


def with_thinned(picture: Picture, thinnings: Sequence[Thinning]) -> list[Picture]:
    """The picture, and then each thinning's."""
    pictures = [picture]
    for thinning in thinnings:
        pictures.append(thinned(pictures[thinning.source], thinning))
    return pictures
