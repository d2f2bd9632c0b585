"""Made-up things to measure: terrain, cells, bodies and star fields, and photographs as linear light."""

import math
from typing import Any

import numpy as np
import numpy.typing as npt

from iflowcli.training.augment import crop
from iflowcli.training.images import Pixels

Field = npt.NDArray[np.floating[Any]]  # its last two axes are rows and columns
Shape = tuple[int, int]
Random = np.random.Generator


def log_uniform(rng: Random, least: float, most: float) -> float:
    """Each octave between the two is as likely as another."""
    return math.exp(rng.uniform(math.log(least), math.log(most)))


def white_noise(shape: tuple[int, ...], rng: Random) -> Field:
    """Of variance 1."""
    return rng.standard_normal(shape, np.float32)


def frequencies(shape: tuple[int, ...], rng: Random) -> Field:
    """The radius of each term of a real Fourier transform, in cycles a pixel. At times one direction is stretched."""
    down, across = np.fft.fftfreq(shape[-2])[:, None], np.fft.rfftfreq(shape[-1])
    stretch, shear = (log_uniform(rng, 0.6, 1.6), rng.uniform(-0.5, 0.5)) if rng.random() < 0.4 else (1, 0)
    radii: Field = np.hypot(down * stretch + across * shear, across / stretch).astype(np.float32)
    return radii


def filtered(field: Field, response: Field) -> Field:
    """With each frequency multiplied by its response."""
    return np.fft.irfft2(np.fft.rfft2(field) * response, field.shape[-2:]).astype(np.float32)


def blurred(field: Field, width: float, rng: Random) -> Field:
    """By a Gaussian of that many pixels."""
    return filtered(field, np.exp(-2 * (math.pi * width * frequencies(field.shape, rng)) ** 2))


def normalised(field: Field) -> Field:
    """From 0 to 1."""
    scaled: Field = (field - field.min()) / max(np.ptp(field), 1e-9)
    return scaled


def clouds(shape: Shape, slope: float, rng: Random) -> Field:
    """Noise of variance 1, whose amplitude falls as that power of the frequency."""
    field = filtered(white_noise(shape, rng), (frequencies(shape, rng) + 1 / max(shape)) ** -slope)
    standard: Field = (field - field.mean()) / max(field.std(), 1e-9)
    return standard


def terrain(shape: Shape, rng: Random) -> Field:
    """Ridges and valleys of varying roughness, at times with plains or a sea."""
    slope = rng.uniform(1.7, 3)
    ground = clouds(shape, slope, rng)
    for _ in range(rng.integers(3)):
        ground += rng.uniform(-1, 1) * np.abs(clouds(shape, slope, rng))
    ground += log_uniform(rng, 0.005, 0.1) * clouds(shape, slope - 0.7, rng) * np.exp(0.7 * clouds(shape, 2.5, rng))
    ground = normalised(ground) ** rng.uniform(1, 2.5)
    return normalised(ground.clip(rng.uniform(0, 0.15))) if rng.random() < 0.25 else ground


def cells(shape: Shape, rng: Random) -> Field:
    """Textured blobs or membranes on a dark ground, with a haze."""
    outline = blurred(clouds(shape, rng.uniform(0, 1), rng), log_uniform(rng, 2, 16), rng)
    outline = outline / max(outline.std(), 1e-9) - rng.uniform(0, 2)
    is_filled = rng.random() < 0.65
    body = (outline * log_uniform(rng, 1, 10)).clip(0, 1) if is_filled else np.exp(-((6 * outline) ** 2))
    glow = body * np.exp(rng.uniform(0.1, 0.9) * clouds(shape, rng.uniform(0.5, 1.8), rng))
    return normalised(glow + log_uniform(rng, 0.01, 1) * blurred(glow, log_uniform(rng, 3, 20), rng))


def body(shape: Shape, rng: Random) -> Field:
    """Nested tissues, each with a level and a texture of its own, in empty space."""
    depth = normalised(clouds(shape, rng.uniform(1.8, 3), rng))
    tissues = int(rng.integers(3, 12))
    tissue = (depth * (tissues - 0.001)).astype(np.intp)
    levels = (rng.random(tissues) ** 2).astype(np.float32)
    levels[: rng.integers(tissues // 2 + 1)] = 0
    texture = log_uniform(rng, 0.01, 0.3) * clouds(shape, rng.uniform(0.6, 1.6), rng)
    return normalised(levels[tissue] * np.exp(texture))


def stars(shape: Shape, rng: Random) -> Field:
    """Points of very unequal brightness, and a galaxy."""
    count = 1 + int(math.prod(shape) * log_uniform(rng, 1e-4, 3e-2))
    sky = np.zeros(shape, np.float32)
    sky[rng.integers(shape[0], size=count), rng.integers(shape[1], size=count)] = rng.pareto(1, count).clip(max=3000)
    sky = normalised(filtered(sky, np.exp(-((log_uniform(rng, 3, 14) * frequencies(shape, rng)) ** 1.6))))
    rows, columns = np.indices(shape, np.float32)
    radius = np.hypot(rows - rng.uniform(0, shape[0]), columns - rng.uniform(0, shape[1]))
    arms = np.exp(log_uniform(rng, 0.01, 0.5) * clouds(shape, 1.3, rng))
    return normalised(sky + log_uniform(rng, 1e-3, 1) * arms * np.exp(-np.sqrt(radius / log_uniform(rng, 1, 20))))


def illumination(shape: Shape, rng: Random) -> Field:
    """Next to nothing but the light itself."""
    return normalised(clouds(shape, rng.uniform(2, 4), rng))


MADE_UP = (terrain, cells, cells, cells, body, stars, illumination)


def linear_light(photo: Pixels, shape: Shape, rng: Random) -> Field:
    """Three channels, first. Most are reduced, which fills the gaps between the photograph's 8-bit levels."""
    reduction = int(rng.choice([1, 2, 3], p=[0.25, 0.55, 0.2]))
    height, width = (reduction * side for side in shape)
    window = crop(photo, max(height, width), rng)[:height, :width]
    window = np.pad(window, ((0, height - window.shape[0]), (0, width - window.shape[1]), (0, 0)), "symmetric")
    dithered = np.moveaxis(window, 2, 0) + rng.random((3, height, width), np.float32)
    light = (dithered / 256) ** np.float32(rng.uniform(1, 2.4))
    offsets = [(row, column) for row in range(reduction) for column in range(reduction)]
    reduced: Field = np.mean([light[:, row::reduction, column::reduction] for row, column in offsets], axis=0)
    return reduced
