"""The Handler of DICOM files."""

from iflowcli.formats.dicom.elements import take_one
from iflowcli.formats.dicom.pixels import find, peek_pixels
from iflowcli.formats.rasters.restore import put_together, read_envelope, tied_to_the_bytes

__all__ = ["find", "peek_pixels", "put_together", "read_envelope", "take_one", "tied_to_the_bytes"]
