"""Round trips for the tests of models."""

import numpy as np

import iflowcli
from iflowcli.codec.shares import pixels_by_model
from iflowcli.container.format import read_record


def encoded(image, **options):
    """The file, once it is known to restore the image."""
    data = iflowcli.encode(image, **options)
    restored = iflowcli.decode(data)
    assert restored.dtype == image.dtype and np.array_equal(restored, image)
    return data


def size_of(image, **options):
    return len(encoded(image, **options))


def models_of(image, **options):
    return set(pixels_by_model(read_record(encoded(image, **options))))


def random_images(count, seed):
    """Of every small shape, channel count and depth: noise, a few levels, slopes, and extremes."""
    rng = np.random.default_rng(seed)
    for number in range(count):
        shape = (*rng.choice([1, 2, 3, 9, 33, 70], 2), rng.integers(1, 5))
        dtype = (np.uint8, np.uint16)[rng.integers(2)]
        top = np.iinfo(dtype).max
        noise = rng.integers(0, top + 1, shape)
        kinds = noise, noise % 3 * 100, (noise % 4).cumsum(axis=1) + np.arange(shape[0])[:, None, None], noise % 2 * top
        yield kinds[number % 4].astype(dtype)
