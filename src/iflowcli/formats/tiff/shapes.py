"""Encoder's choice: the shapes that a TIFF's descriptions claim for its stacks: tifffile's, ImageJ's and OME's."""

import re
from collections.abc import Iterator
from math import prod

from iflowcli.container.series import MAX_AXES
from iflowcli.formats.directories import Tag
from iflowcli.formats.tiff.images import Image
from iflowcli.formats.tiff.layout import Layout

Shape = tuple[int, ...]

_SHAPED = re.compile(rb'(?:\{.*?"shape": ?\[|shape=\()([\d, ]*+)[\])]', re.DOTALL)
_IMAGEJ_AXES = (b"frames", b"slices", b"channels")  # slowest first
_OME_PIXELS = re.compile(rb"<(?:\w++:)?Pixels\s([^<>]*+)>")
_OME_ORDER = re.compile(rb"""DimensionOrder=["']XY([ZCT]{3})""")
_OME_LENGTH = re.compile(rb"""\bSize([ZCT])=["'](\d{1,9})""")
_MOST_XML_BYTES = 1 << 26


class Claims:
    """Is shown each image that gives pages, in turn."""

    def __init__(self) -> None:
        self._is_first = True
        self._ome_stacks: Iterator[bytes] = iter(())  # the attributes of those still to come
        self._left_in_stack = 0

    def claim_of(self, image: Image, layout: Layout | None) -> Shape | None:
        """The true shape of the stack that starts with this image, if one does. It is not checked."""
        description, is_first, self._is_first = image.description, self._is_first, False
        if is_first and b"<OME" in description.replace(b"ome:", b""):
            xml = image.directory.numbers(Tag.DESCRIPTION)[:_MOST_XML_BYTES].tobytes()
            self._ome_stacks = iter(_OME_PIXELS.findall(xml))
        page_shape = layout.shape if layout else ()
        self._left_in_stack -= 1
        if self._left_in_stack <= 0 and (attributes := next(self._ome_stacks, None)):
            axes = _ome_axes(attributes, image.channels)
            self._left_in_stack = prod(axes)
            return _squeezed(axes) + page_shape
        if is_first and description.startswith(b"ImageJ="):
            lengths = (re.search(rb"\n%b=(\d{1,9})" % axis, description) for axis in _IMAGEJ_AXES)
            return _squeezed(tuple(int(length[1]) for length in lengths if length)) + page_shape
        if layout and (shaped := _SHAPED.match(description)):
            return _with_channels_last(tuple(map(int, re.findall(rb"\d{1,18}", shaped[1]))), layout)
        return None


def _ome_axes(attributes: bytes, channels: int) -> Shape:
    """Slowest first. SizeC counts the channels within a page too."""
    lengths = {axis: int(length) for axis, length in _OME_LENGTH.findall(attributes)}
    lengths[b"C"] = lengths.get(b"C", 1) // max(channels, 1)
    order = found[1] if (found := _OME_ORDER.search(attributes)) else b"CZT"
    return tuple(lengths.get(bytes([axis]), 1) for axis in reversed(order))


def _squeezed(axes: Shape) -> Shape:
    return tuple(length for length in axes if length > 1)


def _with_channels_last(shape: Shape, layout: Layout) -> Shape | None:
    """Planar pages of the kinds that release 1.1 modelled have always been given so."""
    if not layout.is_planar or layout.has_planes_as_pages:
        return shape
    height, width, channels = layout.shape
    return (*shape[:-3], *layout.shape) if shape[-3:] == (channels, height, width) else None


def true_shape(claim: Shape | None, layout: Layout, directories: int) -> Shape:
    """Stacks of one shape that follow one another make one more axis. A claim that does not fit is ignored."""
    samples = directories * prod(layout.shape)
    if claim is None or len(claim) >= MAX_AXES or not prod(claim) or samples % prod(claim):
        claim = layout.shape
    return _squeezed((samples // prod(claim),)) + claim
