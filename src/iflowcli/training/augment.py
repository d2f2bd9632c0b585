"""Random crops that stand in for the photographs a corpus of downscaled JPEGs lacks."""

import io

import numpy as np
import numpy.typing as npt
from PIL import Image

from iflowcli.training.images import Pixels

Floats = npt.NDArray[np.float32]
_TO_YCC = np.array([[0.299, -0.168736, 0.5], [0.587, -0.331264, -0.418688], [0.114, 0.5, -0.081312]], np.float32)
_TO_RGB = np.linalg.inv(_TO_YCC).astype(np.float32)
_HALVED_BOTH_WAYS = 2
_FILTERS = (Image.Resampling.LANCZOS, Image.Resampling.BICUBIC, Image.Resampling.BILINEAR, Image.Resampling.BOX)


def crop(image: Pixels, side: int, rng: np.random.Generator) -> Pixels:
    """A window of at most side x side pixels, in one of its eight orientations."""
    top, left = (rng.integers(max(length - side, 0) + 1) for length in image.shape[:2])
    window = image[top : top + side, left : left + side][:: rng.choice([1, -1]), :: rng.choice([1, -1])]
    return np.ascontiguousarray(window.swapaxes(0, 1) if rng.random() < 0.5 else window)


def mirrored_out(image: Pixels, side: int) -> Pixels:
    """The image, mirrored at its right and bottom as far as it falls short of side x side pixels."""
    lacking = [(0, max(side - length, 0)) for length in image.shape[:2]]
    return np.pad(image, [*lacking, (0, 0)], mode="symmetric")


def augment(image: Pixels, side: int, rng: np.random.Generator) -> Pixels:
    """A crop; a little over half are also redeveloped as another camera or editor might have."""
    if rng.random() < 0.42 or min(image.shape[:2]) < 16:
        return crop(image, side, rng)
    zoom = float(rng.choice([1.0, rng.uniform(0.45, 0.95), rng.uniform(1.05, 1.8)], p=[0.4, 0.48, 0.12]))
    values = crop(image, round(side / zoom), rng).astype(np.float32)
    if zoom != 1:
        values = _resize(values, round(values.shape[0] * zoom), round(values.shape[1] * zoom), rng.integers(3))
    if rng.random() < 0.15:
        values = values[..., ::-1]
    if rng.random() < 0.5:
        values = values + _grain(values, rng)
    if rng.random() < 0.2:
        values = values + np.float32(rng.uniform(0.2, 1.2)) * (values - _blur(values, 0.25))
    if rng.random() < 0.3:
        values = values * rng.uniform(0.85, 1.15, 3).astype(np.float32) * np.float32(rng.uniform(0.7, 1.35))
    if rng.random() < 0.3:
        values = _through_ycc(values, rng)
    pixels: Pixels = np.ascontiguousarray(values.round().clip(0, 255).astype(np.uint8))
    if rng.random() < 0.12:
        return through_jpeg(pixels, quality=int(rng.integers(75, 99)), subsampling=int(rng.integers(3)))
    return pixels


def to_grey(image: Pixels) -> Pixels:
    """Luma, as one channel."""
    grey: Pixels = (image @ _TO_YCC[:, :1]).round().astype(np.uint8)
    return grey


def _resize(values: Floats, height: int, width: int, kind: int | np.integer) -> Floats:
    planes = [Image.fromarray(np.ascontiguousarray(plane)) for plane in np.moveaxis(values, -1, 0)]
    return np.stack([np.asarray(plane.resize((width, height), _FILTERS[kind])) for plane in planes], axis=-1)


def _blur(values: Floats, spread: float) -> Floats:
    for _ in range(2):
        padded = np.concatenate([values[:1], values, values[-1:]])
        values = (values * np.float32(1 - 2 * spread) + (padded[:-2] + padded[2:]) * np.float32(spread)).swapaxes(0, 1)
    return values


def _grain(values: Floats, rng: np.random.Generator) -> Floats:
    """Noise with its own strength and coarseness in luma and in chroma, growing or fading with the signal."""
    noise = rng.standard_normal(values.shape, np.float32)
    luma = _blur(noise[..., :1], rng.uniform(-0.05, 0.25))
    chroma = _blur(noise[..., 1:], rng.uniform(0, 0.3)) * np.float32(rng.uniform(0, 1) ** 2)
    gain = np.float32(np.exp(rng.uniform(-1, 1.7)))
    growth = np.float32(rng.uniform(-0.3, 0.6))
    strength = gain * (values.clip(0) / 160 + 0.2) ** growth
    grain: Floats = np.concatenate([luma, chroma], axis=-1) @ _TO_RGB * strength
    return grain


def _through_ycc(values: Floats, rng: np.random.Generator) -> Floats:
    """As video and scanner formats store colour: chroma at half size, and perhaps in coarse steps."""
    ycc = values @ _TO_YCC
    height, width, _ = ycc.shape
    chroma = _resize(ycc[..., 1:], (height + 1) // 2, (width + 1) // 2, rng.integers(4))
    if rng.random() < 0.7:
        step = np.float32(rng.choice([1.0, rng.uniform(1.0, 1.5)]))
        ycc[..., 0], chroma = (ycc[..., 0] / step).round() * step, (chroma / step).round() * step
    ycc[..., 1:] = _resize(chroma, height, width, rng.integers(1, 4))
    if rng.random() < 0.5:
        ycc[..., 1:] = ycc[..., 1:].round()
    rgb: Floats = ycc @ _TO_RGB
    return rgb


def through_jpeg(pixels: Pixels, quality: int, subsampling: int = _HALVED_BOTH_WAYS) -> Pixels:
    """Saved and opened again. `subsampling` is Pillow's: 0, 1 or 2 for 4:4:4, 4:2:2 or 4:2:0."""
    file = io.BytesIO()
    Image.fromarray(pixels).save(file, "JPEG", quality=quality, subsampling=subsampling)
    return np.asarray(Image.open(file))
