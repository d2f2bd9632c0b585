"""The Handler of TIFF and BigTIFF."""

from iflowcli.formats.rasters.restore import put_together, read_envelope, tied_to_the_bytes
from iflowcli.formats.tiff.ending import take_one
from iflowcli.formats.tiff.find import find
from iflowcli.formats.tiff.read import peek_pixels, take_apart
from iflowcli.formats.tiff.show import show

__all__ = [
    "find",
    "peek_pixels",
    "put_together",
    "read_envelope",
    "show",
    "take_apart",
    "take_one",
    "tied_to_the_bytes",
]
