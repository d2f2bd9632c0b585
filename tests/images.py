"""Test images as arrays."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

ROOT = Path(__file__).parent.parent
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
