"""Saving, by way of a PNG where that can hold the samples."""

import io
from collections.abc import Iterable, Iterator
from typing import IO, Any

import numpy as np
from PIL import Image, ImageSequence

from iflowcli.api import compress_png, encode
from iflowcli.formats.png.join import joined_as_animation

_OWN_OPTIONS = ("best", "fast", "level", "model", "threads")
_MOST_IN_PNG = 65535


def _png_of(image: Image.Image, options: dict[str, Any]) -> bytes:
    image.save(png := io.BytesIO(), "PNG", **{"compress_level": 1, **options})
    return png.getvalue()


def _frames_of(image: Image.Image, options: dict[str, Any]) -> Iterator[Image.Image]:
    for sequence in (image, *options.get("append_images", ())):
        start = sequence.tell()
        yield from ImageSequence.Iterator(sequence)
        sequence.seek(start)


def _png_of_all(image: Image.Image, options: dict[str, Any]) -> bytes:
    """Pillow's own writer compares frames in 8 bits, and drops whatever looks unchanged. So deep frames go whole."""
    kinds = [(frame.mode, frame.size) for frame in _frames_of(image, options)]
    is_deep = [mode.startswith("I") for mode, _ in kinds]
    if not any(is_deep):
        return _png_of(image, {**options, "save_all": True})
    if not all(is_deep) or len({size for _, size in kinds}) > 1:
        raise OSError("frames of 16 bits cannot be saved with frames of another depth or size")
    still_options = {**options, "append_images": [], "save_all": False}
    pngs, durations = [], []
    for frame in _frames_of(image, options):
        pngs.append(_png_of(frame, still_options))
        durations.append(frame.info.get("duration", 0))
    if len(pngs) == 1:
        return pngs[0]
    hides_first = bool(options.get("default_image", image.info.get("default_image")))
    durations = durations[hides_first:]
    if (stated := options.get("duration")) is not None:
        durations = list(stated) if isinstance(stated, list | tuple) else [stated] * len(durations)
    if len(durations) < len(pngs) - hides_first:
        raise ValueError("there are fewer durations than frames")
    return joined_as_animation(pngs, durations, options.get("loop", image.info.get("loop", 0)), hides_first)


def _exceeds_png(image: Image.Image) -> bool:
    """Pillow's own writer would refuse floats, and clip integers."""
    if image.mode != "I":
        return image.mode == "F"
    values = np.asarray(image)
    return bool(((values < 0) | (values > _MOST_IN_PNG)).any())


def _arrays_of(frames: Iterable[Image.Image], own: dict[str, Any]) -> Iterator[bytes]:
    for frame in frames:
        if not frame.mode.startswith(("I", "F")):
            raise OSError("frames of signed or floating samples cannot be saved with frames of 8 bits")
        yield encode(np.asarray(frame), **own)


def save(image: Image.Image, file: IO[bytes], name: str | bytes, save_all: bool = False) -> None:
    """As Pillow calls it."""
    options: dict[str, Any] = dict(image.encoderinfo)
    own = {key: options.pop(key) for key in _OWN_OPTIONS if key in options}
    options["append_images"] = list(options.get("append_images", ()))

    def frames() -> Iterable[Image.Image]:
        return _frames_of(image, options) if save_all else [image]

    if sum(map(_exceeds_png, frames())):  # all are gone through, which puts each image back at its frame
        file.writelines(_arrays_of(frames(), own))
        return
    png = _png_of_all(image, options) if save_all else _png_of(image, {**options, "save_all": False})
    file.write(compress_png(png, exact=False, **own))
