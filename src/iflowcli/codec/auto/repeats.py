"""Encoder's choice: the rectangles of a picture that are better copied than coded.

Landmarks with one hash vote for the offset between them. The likeliest offsets are grown into rectangles, and each of
those is taken out of the picture. A later one has its source in what is left, so they are painted last found first.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from iflowcli.codec.plan import Plan
from iflowcli.container.record import Groups
from iflowcli.native.library import Samples
from iflowcli.native.repeats import PIXELS_FOR_A_LANDMARK, Hashes, Surveyor
from iflowcli.picture import Offset, Rect

_SMALLEST_PICTURE = 1 << 13  # up to here the models that find repeats are tried anyway
_MOST_COPIES = 512
_MOST_ROUNDS = 16
_MOST_PASSES = 8  # over the picture's pixels, in comparing
_LEAST_TRIES = 32
_PIXELS_FOR_A_TRY = 1 << 12
_LEAST_VOTES = 4
_LEAST_AREA = 1 << 8
_LEAST_SLANTED_STEP = 8  # a shorter one leaves slivers along two sides, which cost more than a model takes for all
_LEAST_SHARE = 16  # one landmark in so many
_ALWAYS_MANY = 256  # landmarks, whatever their share
_LEAST_UNSEEN_LANDMARKS = 12  # in a copy that is weighed alone

_Numbers = npt.NDArray[np.int64]


class Copy(NamedTuple):
    """A rectangle that equals the one at an offset from it."""

    rect: Rect
    offset: Offset
    landmarks: int = 0


class Repeats(NamedTuple):
    """Copies in the order of painting, and what the picture's landmarks say of them."""

    copies: list[Copy]
    landmarks: int = 0
    prevail: bool = False  # they pay whatever the model: they take most of the picture, or only trim it
    leave_photograph: bool = False

    def unseen_by(self, plans: list[Plan]) -> "Repeats":
        """Those that are worth having beside the plans. A model that finds a repeat itself pays less for its edges."""
        large = (copy for copy in self.copies if copy.landmarks >= _LEAST_UNSEEN_LANDMARKS)
        unseen = [copy for copy in large if not any(_finds(plan, copy) for plan in plans)]
        is_enough = _are_many(sum(copy.landmarks for copy in unseen), self.landmarks)
        return self._replace(copies=unseen) if is_enough else NO_REPEATS


NO_REPEATS = Repeats([])


def _are_many(taken: int, landmarks: int) -> bool:
    """Whether copies that take so many of the landmarks would be worth their edges."""
    return _LEAST_SHARE * taken >= landmarks or taken >= _ALWAYS_MANY


def _finds(plan: Plan, copy: Copy) -> bool:
    """Whether one job codes the middle of both the copy and its source, with a model that finds repeats."""
    middle = Rect(copy.rect.x + copy.rect.width // 2, copy.rect.y + copy.rect.height // 2, 1, 1)
    colour = [job for job in reversed(plan) if job.groups != Groups.ALPHA] or plan
    own, other = (next(job for job in colour if job.rect.meets(at)) for at in (middle, middle.moved(copy.offset)))
    return own is other and own.model.finds_repeats


def find_repeats(samples: Samples, planes: int) -> Repeats:
    """In a stack, only whole planes are copied."""
    area = Rect(0, 0, samples.shape[1], samples.shape[0])
    if area.area <= _SMALLEST_PICTURE:
        return NO_REPEATS
    surveyor = Surveyor(samples, _MOST_COPIES)
    hashes, places = surveyor.landmarks()
    alike = np.count_nonzero(np.diff(np.sort(hashes)) == 0)
    if alike < _LEAST_VOTES or not _are_many(int(alike), len(hashes)):
        return NO_REPEATS
    order = np.argsort(hashes, kind="stable")
    y, x = np.divmod(places[order], area.width)
    search = _Search(surveyor, area, planes, _Landmarks(hashes[order], x, y))
    for _ in range(_MOST_ROUNDS):
        if not search.run_round():
            break
    left, pixels_left = search.landmarks.hashes, area.area - sum(copy.rect.area for copy in search.copies)
    prevail = (4 * len(left) <= len(hashes) and 2 * pixels_left <= area.area) or _only_trim(search.copies, area)
    is_busy = 2 * PIXELS_FOR_A_LANDMARK * len(np.unique(left)) > pixels_left
    return Repeats(search.copies[::-1], len(hashes), prevail, is_busy)


def _only_trim(copies: list[Copy], area: Rect) -> bool:
    """Whether there are some, and they leave one rectangle at the top left, so that no model meets an edge."""
    width = min((copy.rect.x for copy in copies if not copy.rect.y), default=area.width)
    height = min((copy.rect.y for copy in copies if not copy.rect.x), default=area.height)
    is_outside = all(copy.rect.x >= width or copy.rect.y >= height for copy in copies)
    return bool(copies) and is_outside and width * height + sum(copy.rect.area for copy in copies) == area.area


class _Landmarks(NamedTuple):
    """Sorted by hash, and then in reading order."""

    hashes: Hashes
    x: _Numbers
    y: _Numbers

    def within(self, rect: Rect, which: _Numbers | slice = slice(None)) -> npt.NDArray[np.bool_]:
        x, y = self.x[which], self.y[which]
        return (rect.x <= x) & (x < rect.right) & (rect.y <= y) & (y < rect.bottom)


class _Search:
    def __init__(self, surveyor: Surveyor, area: Rect, planes: int, landmarks: _Landmarks) -> None:
        self.surveyor, self.area, self.planes, self.landmarks = surveyor, area, planes, landmarks
        self.is_left = np.ones(len(landmarks.hashes), bool)  # in no copy
        self.copies: list[Copy] = []
        self.tries = _LEAST_TRIES + area.area // _PIXELS_FOR_A_TRY

    def run_round(self) -> bool:
        """Returns whether it found a copy. The landmarks that copies took are then gone."""
        known = len(self.copies)
        for offset, voters in self._ballot():
            if not self._may_go_on():
                break
            if not all(0 < abs(step) < _LEAST_SLANTED_STEP for step in offset):
                self._follow(offset, voters)
        self.landmarks = _Landmarks._make(field[self.is_left] for field in self.landmarks)
        self.is_left = self.is_left[self.is_left]
        return len(self.copies) > known

    def _may_go_on(self) -> bool:
        has_time = self.tries > 0 and self.surveyor.work < _MOST_PASSES * self.area.area
        return has_time and len(self.copies) < _MOST_COPIES

    def _ballot(self) -> Iterator[tuple[Offset, _Numbers]]:
        """The offsets from landmarks to the last ones like them, and which landmarks have each; most first."""
        (hashes, x, y), width = self.landmarks, self.area.width
        voters = np.flatnonzero(hashes[1:] == hashes[:-1]) + 1
        keys = (y[voters] - y[voters - 1]) * 2 * width + (x[voters] - x[voters - 1] + width)
        order = np.argsort(keys, kind="stable")
        kinds, starts, votes = np.unique(keys[order], return_index=True, return_counts=True)
        for index in np.argsort(-votes, kind="stable")[: np.count_nonzero(votes >= _LEAST_VOTES)]:
            up, left = divmod(int(kinds[index]), 2 * width)
            yield Offset(width - left, -up), voters[order[starts[index] : starts[index] + votes[index]]]

    def _follow(self, offset: Offset, voters: _Numbers) -> None:
        while self._may_go_on():
            voters = voters[self.is_left[voters] & self.is_left[voters - 1]]
            if len(voters) < _LEAST_VOTES:
                return
            self.tries -= 1
            x, y = int(self.landmarks.x[voters[0]]), int(self.landmarks.y[voters[0]])
            grown = Rect(*self.surveyor.grow(x, y, offset))
            is_inside = self.landmarks.within(grown if grown.area else Rect(x, y, 1, 1), voters)
            rect = self._whole_planes(grown) if self.planes > 1 else grown
            if np.count_nonzero(is_inside) >= _LEAST_VOTES and rect.area >= _LEAST_AREA:
                is_taken = self.landmarks.within(rect)
                self.copies.append(Copy(rect, offset, int(np.count_nonzero(is_taken))))
                self.surveyor.take(rect)
                self.is_left &= ~is_taken
            voters = voters[~is_inside]

    def _whole_planes(self, rect: Rect) -> Rect:
        rows = self.area.height // self.planes
        first, end = -(-rect.y // rows), rect.bottom // rows
        return Rect(0, first * rows, rect.width, max(end - first, 0) * rows * (rect.width == self.area.width))
