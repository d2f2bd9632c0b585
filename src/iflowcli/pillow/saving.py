"""Saving, by way of a PNG."""

import io
from collections.abc import Iterator
from typing import IO, Any

from PIL import Image, ImageSequence

from iflowcli.api import compress_png
from iflowcli.formats.png.join import joined_as_animation

_OWN_OPTIONS = ("best", "fast", "level", "model", "threads")


def _png_of(image: Image.Image, options: dict[str, Any]) -> bytes:
    image.save(png := io.BytesIO(), "PNG", **{"compress_level": 1, **options})
    return png.getvalue()


def _frames_of(image: Image.Image, options: dict[str, Any]) -> Iterator[Image.Image]:
    for sequence in (image, *options["append_images"]):
        start = sequence.tell()
        yield from ImageSequence.Iterator(sequence)
        sequence.seek(start)


def _png_of_all(image: Image.Image, options: dict[str, Any]) -> bytes:
    """Pillow's own writer compares frames in 8 bits, and drops whatever looks unchanged. So deep frames go whole."""
    options = {**options, "append_images": list(options.get("append_images", ()))}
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


def save(image: Image.Image, file: IO[bytes], name: str | bytes, save_all: bool = False) -> None:
    """As Pillow calls it."""
    options: dict[str, Any] = dict(image.encoderinfo)
    own = {key: options.pop(key) for key in _OWN_OPTIONS if key in options}
    png = _png_of_all(image, options) if save_all else _png_of(image, {**options, "save_all": False})
    file.write(compress_png(png, exact=False, **own))
