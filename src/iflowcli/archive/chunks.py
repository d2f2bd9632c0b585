"""Chunks of the stores that keep an array's shape and type themselves."""

from dataclasses import replace
from math import prod
from typing import Any

import numpy as np
import numpy.typing as npt

from iflowcli.archive.arrays import check_type, encode_array
from iflowcli.codec.settings import Settings
from iflowcli.container.format import write_record

_MOST_CHANNELS = 4


def is_narrow(sample_type: np.dtype[Any]) -> bool:
    """Frozen: whether its chunks decode to unsigned images, as they did in release 1.1."""
    return sample_type.kind != "f" and sample_type.itemsize <= 2


def as_patterns(array: npt.NDArray[Any]) -> npt.NDArray[Any]:
    """Each sample's bits, as an unsigned number in this machine's byte order."""
    unsigned = np.dtype(f"u{array.itemsize}")
    return array.view(unsigned.newbyteorder(array.dtype.byteorder)).astype(unsigned, copy=False)


def encode_chunk(chunk: npt.NDArray[Any], settings: Settings) -> bytes:
    """An .ifl file, without the axes of length 1. In an image, the axes before the width are stacked as rows."""
    check_type(chunk.dtype)
    settings = replace(settings, is_one_of_many=True)
    patterns = np.atleast_2d(as_patterns(chunk).squeeze())
    if not is_narrow(chunk.dtype):
        return b"".join(write_record(encode_array(patterns.view(f"{chunk.dtype.kind}{chunk.itemsize}"), settings)))
    row_axes = 2 if patterns.ndim > 2 and patterns.shape[-1] <= _MOST_CHANNELS else 1
    record = encode_array(patterns, settings)
    if record.place and (box := record.place.box):  # its planes were still coded as planes
        series = box.series._replace(shape=(prod(patterns.shape[:-row_axes]), *patterns.shape[-row_axes:]))
        record.place = record.place._replace(box=box._replace(series=series))
    return b"".join(write_record(record))
