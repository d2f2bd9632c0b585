"""Test images as arrays."""

import io
import struct
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the shared data is not beside the checkout")


@cache
def astronaut():
    return np.asarray(Image.open(ROOT / "samples" / "astronaut.png"))


def noise(*shape, top=255, seed=0):
    return np.random.RandomState(seed).randint(0, top + 1, shape).astype(np.uint8 if top < 256 else np.uint16)


def checkerboard(height, width):
    return (np.indices((height, width)).sum(axis=0) % 2 * 255).astype(np.uint8)[..., None].repeat(3, axis=2)


def deep(image):
    """16-bit samples with noise in their low bits."""
    return image.astype(np.uint16) * 256 + noise(*image.shape)


def screenshot(height, width):
    """Lines of shaded glyphs in several colours, under a gradient."""
    random = np.random.RandomState(1)
    glyphs = random.randint(0, 256, (12, 9, 6, 1)) * (random.rand(12, 9, 6, 1) < 0.5)
    page = np.full((height, width, 3), 250)
    for y in range(10, height - 9, 14):
        ink = random.randint(0, 160, 3)
        for x in range(3, width * 2 // 3, 7):
            page[y : y + 9, x : x + 6] = 250 + (ink - 250) * glyphs[random.randint(12)] // 255
    page[:6] = np.arange(width)[:, None] * [1, 2, 3] // 4 % 256
    return page.astype(np.uint8)


def icon(side=32):
    """A photograph in a disc with a soft rim, and colour under its transparent pixels."""
    distance = np.hypot(*(np.indices((side, side)) - side / 2))
    alpha = ((side * 0.45 - distance) * 90).clip(0, 255).astype(np.uint8)
    pixels = np.dstack([astronaut()[80 : 80 + 3 * side : 3, 180 : 180 + 3 * side : 3], alpha])
    pixels[alpha == 0] = (9, 8, 7, 0)
    return pixels


def dithered(height, width, colours):
    return Image.fromarray(astronaut()[60 : 60 + height, 160 : 160 + width]).quantize(
        palette=Image.fromarray(astronaut()).quantize(colours)
    )


def as_jpeg(image, **options):
    """The decoded pixels, and the JPEG file's size."""
    file = io.BytesIO()
    Image.fromarray(image).save(file, "JPEG", **options)
    return np.asarray(Image.open(file)), len(file.getvalue())


def toned(image):
    """Each channel stretched by its own curve, which leaves gaps that differ between them."""
    return (image // np.array([2, 3, 2], np.uint8) * [1.9, 2.9, 1.7]).astype(np.uint8)


def depth_map(height, width):
    """Smooth 16-bit distances, with holes of 0."""
    y, x = np.mgrid[:height, :width]
    depth = (9000 + 700 * np.sin(x / 23) + 11 * y).astype(np.uint16)
    return depth * (astronaut()[100 : 100 + height, 150 : 150 + width, 1] > 70)


def spread(numbers):
    """Numbers of up to 24 bits in R, G and B, highest first."""
    return np.stack([numbers.astype(np.int32) >> shift & 255 for shift in (16, 8, 0)], axis=-1).astype(np.uint8)


def bmp_of(image, direction=1, padding=0):
    """With a 40-byte header, which has no masks. The rows run upward, or with -1 downward."""
    height, width, channels = image.shape
    rows = np.full((height, (width * channels + 3) // 4 * 4), padding, np.uint8)
    rows[:, : width * channels] = image[::-direction, :, [2, 1, 0, 3][:channels]].reshape(height, -1)
    fields = (54 + rows.size, 54, 40, width, height * direction, 1, 8 * channels)
    return struct.pack("<2sI4xIIiiHH24x", b"BM", *fields) + rows.tobytes()
