"""Arrays to and from records."""

import numpy as np
import numpy.typing as npt

from iflowcli.archive.unpack import decode_parts
from iflowcli.codec.encode import encode_picture
from iflowcli.codec.settings import Settings
from iflowcli.container.record import Record, Source
from iflowcli.errors import InputError
from iflowcli.limits import MAX_SIDE, check_pixels
from iflowcli.native.library import Samples
from iflowcli.picture import Header, Picture, Rect
from iflowcli.progress import no_progress


def encode_array(values: npt.ArrayLike, settings: Settings) -> Record:
    """Raises InputError for a type or shape that no picture has."""
    array = np.asarray(values)
    if array.dtype.kind != "u" or array.itemsize > 2:
        raise InputError(f"the array is {array.dtype}, and must be uint8 or uint16")
    height, width, channels = (*array.shape, 1)[:3] if array.ndim in (2, 3) else (0, 0, 0)
    if not (0 < height <= MAX_SIDE and 0 < width <= MAX_SIDE and 0 < channels <= 4):
        raise InputError(f"the array has shape {array.shape}, and must be (height, width) or (height, width, 1 to 4)")
    check_pixels(height * width, settings.max_pixels)
    samples = np.require(array, f"=u{array.itemsize}", ["C", "A"]).reshape(height, width, channels)
    header = Header(width, height, channels, 8 * array.itemsize, two_axes=array.ndim == 2)
    return encode_picture(Picture(header, [(Rect(0, 0, width, height), samples)]), Source.ARRAY, settings, no_progress)


def decode_array(record: Record, settings: Settings) -> Samples:
    """The first frame, with any palette applied."""
    picture = decode_parts(record, settings).picture
    samples = picture.frames[0][1]
    if picture.palette is not None:
        return picture.in_colour(samples)
    flat = record.header.two_axes or (record.source != Source.ARRAY and samples.shape[2] == 1)
    return samples[..., 0] if flat else samples
