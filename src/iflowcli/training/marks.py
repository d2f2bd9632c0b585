"""Pictures that a process has marked, made from clean ones. They are what the corrected models' mixers start from."""

import numpy as np
import numpy.typing as npt
from PIL import Image

from iflowcli.models.base import Tile
from iflowcli.training.augment import augment, crop, through_jpeg, to_grey
from iflowcli.training.images import Pixels

Values = npt.NDArray[np.float64]
_SIDE = 160


def _tone_curve(image: Pixels, rng: np.random.Generator) -> Values:
    """Darkened to few levels and stretched again, each channel in its own way."""
    dark = (image * rng.uniform(0.15, 0.7) + rng.normal(0, rng.uniform(0, 1.5), image.shape)).clip(0).round()
    return np.asarray(255 * (dark / max(dark.max(), 1)) ** rng.uniform(0.5, 1, 3))


def _colour_conversion(image: Pixels, rng: np.random.Generator) -> Values:
    """Rounded in another colour space."""
    matrix = np.array([[0.3, -0.17, 0.5], [0.59, -0.33, -0.42], [0.11, 0.5, -0.08]]) * rng.uniform(0.5, 1, 3)
    return np.asarray((image @ matrix).round() @ np.linalg.inv(matrix) + rng.uniform(-2, 2, 3))


def _few_colours(image: Pixels, rng: np.random.Generator) -> Values:
    return np.asarray(Image.fromarray(image).quantize(int(rng.integers(30, 256))).convert("RGB"), np.float64)


def _impulses(image: Pixels, rng: np.random.Generator) -> Values:
    return np.where(rng.random(image.shape) < rng.uniform(0.003, 0.05), rng.choice([0.0, 255.0], image.shape), image)


def _was_jpeg(image: Pixels, rng: np.random.Generator) -> Values:
    return through_jpeg(image, quality=int(rng.integers(60, 98))).astype(np.float64)


def _ramps(image: Pixels, rng: np.random.Generator) -> Values:
    places = np.indices(image.shape[:2]).transpose(1, 2, 0) % rng.choice([16, 33, 64, 999], 2)
    return np.asarray(places @ (rng.uniform(0, 3, (2, 3)) * (rng.random((2, 3)) < 0.7)) % 256)


def _depth_map(image: Pixels, rng: np.random.Generator) -> Tile:
    """Smooth 16-bit values in steps, with holes."""
    small = Image.fromarray(to_grey(image)[..., 0].astype(np.float32)).reduce(int(rng.choice([4, 8, 16])))
    gain = rng.choice([1, 4, 60, 250])
    smooth = np.asarray(small.resize(image.shape[1::-1], Image.Resampling.BICUBIC)).clip(0) * gain
    values = (smooth + rng.normal(0, rng.choice([0, 1]), smooth.shape) + 300).clip(1, 65535).astype(np.uint16)
    shadows = image[..., 2] < np.quantile(image[..., 2], rng.uniform(0, 0.4))
    dropouts = rng.random(values.shape) < rng.choice([0, 0.3])
    values[shadows | dropouts] = 0
    return Tile(values[..., None], 65535)


_PROCESSES = (
    _tone_curve,
    _tone_curve,
    _colour_conversion,
    _colour_conversion,
    _few_colours,
    _impulses,
    _was_jpeg,
    _ramps,
)


def marked_tile(photos: list[Pixels], graphics: list[Pixels], rng: np.random.Generator) -> Tile:
    """A random example: a third graphics, a fifth clean photographs, and the rest marked ones."""
    kind = rng.random()
    photo = photos[rng.integers(len(photos))]
    if kind < 0.33:
        image = crop(graphics[rng.integers(len(graphics))], _SIDE, rng)
    elif kind < 0.53:
        image = augment(photo, _SIDE, rng)
    elif kind < 0.63:
        return _depth_map(crop(photo, _SIDE, rng), rng)
    else:
        process = _PROCESSES[rng.integers(len(_PROCESSES))]
        image = process(crop(photo, _SIDE, rng), rng).round().clip(0, 255).astype(np.uint8)
    return Tile(np.ascontiguousarray(to_grey(image) if rng.random() < 0.12 else image, np.uint16), 255)
