"""A window on a picture that was recast: what it needs of the coded picture, and how it follows from that."""

from iflowcli.codec.recasting import from_coded
from iflowcli.container.recast import Kind, Recast
from iflowcli.native.library import Samples
from iflowcli.picture import Header, Rect


def coded_window(recast: Recast, header: Header, window: Rect) -> Rect:
    """The area of the coded picture that holds the window's samples."""
    coded = recast.coded_header(header)
    if window.area < header.width * header.height:
        if recast.kind == Kind.ENLARGED:
            across, left, down, top = recast.numbers
            x, y = (window.x + left) // across, (window.y + top) // down
            return Rect(x, y, (window.right - 1 + left) // across + 1 - x, (window.bottom - 1 + top) // down + 1 - y)
        if recast.kind == Kind.UNWRAPPED:
            first = window.y * header.width // coded.width
            return Rect(0, first, coded.width, (window.bottom * header.width - 1) // coded.width + 1 - first)
        if recast.kind == Kind.SPREAD:
            return window
    return Rect(0, 0, coded.width, coded.height)


def from_coded_window(samples: Samples, recast: Recast, header: Header, window: Rect) -> Samples:
    """Takes the samples of `coded_window`, and gives a view of the window's."""
    small = header._replace(width=window.width, height=window.height)
    if recast.kind == Kind.ENLARGED:
        across, left, down, top = recast.numbers
        numbers = across, (window.x + left) % across, down, (window.y + top) % down
        return from_coded(samples, Recast(Kind.ENLARGED, numbers), small)
    if recast.kind == Kind.UNWRAPPED:
        pixels = samples.reshape(-1, header.channels)[window.y * header.width % samples.shape[1] :]
        rows = pixels[: window.height * header.width].reshape(window.height, header.width, -1)
        return rows[:, window.x : window.right]
    if recast.kind == Kind.SPREAD:
        return from_coded(samples, recast, small)
    return from_coded(samples, recast, header)[window.slices]
