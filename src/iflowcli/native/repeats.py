"""Encoder's choice: looking for repeats in a contiguous image (csrc/survey/repeats.h)."""

import numpy as np
import numpy.typing as npt

from iflowcli.native.library import Samples, ffi, lib

PIXELS_FOR_A_LANDMARK: int = lib.SURVEY_PIXELS_FOR_A_LANDMARK
_MOST_CROWDING = 4  # a small pattern can have many times the usual landmarks

Hashes = npt.NDArray[np.uint64]
Places = npt.NDArray[np.int64]  # y * width + x


class Surveyor:
    """Keeps the rectangles that are taken, up to `most_taken`, and counts the pixels that it compares."""

    def __init__(self, samples: Samples, most_taken: int) -> None:
        height, width, channels = samples.shape
        self._memory = ffi.from_buffer("uint8_t[]", samples)
        self._image = ffi.new("survey_image *", (self._memory, width, height, channels * samples.itemsize))
        self._taken, self._taken_count = ffi.new("survey_rect[]", most_taken), 0
        self._work = ffi.new("int64_t *")

    @property
    def work(self) -> int:
        """In pixels."""
        return int(self._work[0])

    def landmarks(self) -> tuple[Hashes, Places]:
        """In reading order."""
        width, height = self._image.width, self._image.height
        room = _MOST_CROWDING * width * height // PIXELS_FOR_A_LANDMARK + 2 * (width + height)
        hashes, places = np.empty(room, np.uint64), np.empty(room, np.int64)
        memory = ffi.from_buffer("uint64_t[]", hashes), ffi.from_buffer("int64_t[]", places)
        count = lib.survey_list_landmarks(self._image, *memory, room)
        return hashes[:count], places[:count]

    def grow(self, x: int, y: int, offset: tuple[int, int]) -> tuple[int, int, int, int]:
        """The largest rectangle around a pixel that repeats what lies at the offset, with none of either taken."""
        rect = lib.survey_grow_repeat(self._image, x, y, *offset, self._taken, self._taken_count, self._work)
        return rect.x, rect.y, rect.width, rect.height

    def take(self, rect: tuple[int, int, int, int]) -> None:
        """Keeps later rectangles and their sources out of it."""
        self._taken[self._taken_count] = tuple(rect)
        self._taken_count += 1
