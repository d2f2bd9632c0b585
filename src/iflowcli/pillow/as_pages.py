"""A file of parts, whose pages may have any type."""

from typing import Any, cast

import numpy as np
from PIL import Image, ImageFile

from iflowcli.errors import InputError
from iflowcli.formats.pages import Page, Values, glimpsed, in_full_range
from iflowcli.pillow.reading import as_pillow_errors, check_size, contents_of, pager_of


class IflPartsFile(ImageFile.ImageFile):
    """A file that starts with parts. Only those that a page needs are read."""

    format = "IFL"
    format_description = "iflow"

    def _open(self) -> None:
        assert self.fp is not None
        with as_pillow_errors():
            self._pager = pager_of(contents_of(self.fp))
        self._fp = self.fp  # Pillow closes both
        self._turn_to(0)

    def _turn_to(self, number: int) -> None:
        with as_pillow_errors():
            try:
                page = self._pager.find(number)[1]
            except IndexError:
                raise EOFError("no more pages in the .ifl file") from None
            check_size(page.area)
            page.check_showable()
            height, width, channels = page.shown_shape
            if page.is_wide and channels > 1:
                raise InputError(
                    f"has {channels} channels of {page.sample_type}, which Pillow lacks; decode gives them"
                )
        self._number, self._unloaded = number, cast(Page | None, page)
        self._mode, self._size = _mode_of(page.sample_type, channels), (width, height)

    @property
    def n_frames(self) -> int:
        """How many pages or frames `seek` reaches."""
        with as_pillow_errors():
            return len(self._pager)

    @property
    def is_animated(self) -> bool:
        """Whether there are several."""
        return self.n_frames > 1

    def seek(self, frame: int) -> None:
        if frame != self._number:
            self._turn_to(frame)

    def tell(self) -> int:
        return self._number

    def load(self) -> Any:
        if page := self._unloaded:
            with as_pillow_errors():
                values = _values_for(self.mode, glimpsed(page))
            self.im, self._unloaded = Image.frombytes(self.mode, self.size, values.tobytes()).im, None
        return Image.Image.load(self)


def _mode_of(sample_type: np.dtype[Any], channels: int) -> str:
    if channels > 1:
        return ("LA", "RGB", "RGBA")[channels - 2]
    return {"uint8": "L", "uint16": "I;16"}.get(sample_type.name, "F" if sample_type.kind == "f" else "I")


def _values_for(mode: str, page: Page) -> Values:
    """As with Pillow's own readers, 16-bit colour becomes 8 bits, and float64 becomes float32."""
    values = page.shown()
    if mode == "F":
        return values.astype(np.float32)
    if mode == "I":
        if (values.astype(np.int32) != values).any():
            raise InputError("has samples that Pillow's 32 bits cannot hold; decode gives them")
        return values.astype(np.int32)
    values = in_full_range(values, page.shown_white)
    if mode == "I;16":
        return values.astype("<u2")
    low_bits = 8 * (values.itemsize - 1)
    return (values >> low_bits).astype(np.uint8)
