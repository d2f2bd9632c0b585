"""The handler for JPEG. Only a stored one is taken apart into samples: `archive.jpegs` deals with the others."""

from contextlib import suppress

from iflowcli.container.rendering import render
from iflowcli.container.wire import Bytes
from iflowcli.formats.base import Held, Kit, Shown, Work
from iflowcli.formats.jpeg.coefficients import Coefficients
from iflowcli.formats.jpeg.outline import claimed_size, outline
from iflowcli.formats.jpeg.script import FlawError
from iflowcli.formats.jpeg.stream import take_one
from iflowcli.limits import check_pixels
from iflowcli.picture import Header, Look, Picture

__all__ = ["peek_pixels", "show", "take_apart", "take_one", "tied_to_the_bytes"]


def peek_pixels(start: bytes) -> int:
    """0 unless the frame header lies within them."""
    width, height, _ = claimed_size(memoryview(start)) or (0, 0, 0)
    return width * height


def claimed_header(data: Bytes) -> Header:
    """For listing a JPEG that is stored. It is one pixel if the file does not say."""
    width, height, components = 1, 1, 1
    with suppress(FlawError):
        width, height, components = claimed_size(memoryview(data)) or (width, height, components)
    return Header(max(width, 1), max(height, 1), 3 if components >= 3 else 1, 8)


def coefficients_of(data: Bytes, work: Work) -> Coefficients:
    """Of the file's own picture. Raises FlawError if it has none that can be read."""
    coefficients = Coefficients(outline(memoryview(data)))
    check_pixels(coefficients.geometry.width * coefficients.geometry.height, work.max_pixels)
    return coefficients


def take_apart(data: Bytes, work: Work) -> Kit:
    """The rendered picture, from which there is no way back to the file."""
    try:
        coefficients = coefficients_of(data, work)
        picture = render(coefficients.geometry, coefficients.bands())
    except FlawError as flaw:
        return Kit(Picture(claimed_header(data), []), b"", flaw=str(flaw))
    return Kit(picture, b"", None, "it is not made of samples", coefficients.geometry.orientation)


def tied_to_the_bytes(envelope: Bytes, frames: int) -> list[str]:
    """Nothing is at risk, since a JPEG always comes back byte for byte."""
    return []


def show(held: Held) -> Shown:
    """One page. Thumbnails and further images are not shown, as in other viewers."""
    return Shown([held.page(0, Look(orientation=held.orientation))])
