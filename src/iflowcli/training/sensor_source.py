"""Samples of real and simulated measurements, as the sensor model sees them."""

from collections.abc import Iterator

import numpy as np

from iflowcli.models.base import Planes, Tile
from iflowcli.models.sensor.choices import describe_tile
from iflowcli.models.sensor.model import export_sensor
from iflowcli.native import sensor
from iflowcli.native.library import Plane, Traces
from iflowcli.native.network import Network
from iflowcli.training import instruments, scenes
from iflowcli.training.corpus import Corpus
from iflowcli.training.images import DeepPixels, Pixels
from iflowcli.training.pixel_task import Source
from iflowcli.training.scenes import Field, Random, Shape, log_uniform

_TOP = 0xFFFF
_TRACED = 12000  # samples of each example, about
_INSTRUMENTS = (instruments.camera, instruments.counter, instruments.scanner, instruments.survey)


class SensorSource(Source):
    """A Source for the sensor family. 16-bit images are taken as they are, and others as scenes to measure."""

    def __init__(self, photos: Corpus[Pixels], deep: Corpus[DeepPixels]) -> None:
        self.photos, self.deep = photos, deep

    def draw(self, rng: Random) -> Traces:
        kind = rng.choice(["real", "single", "series", "bands", "colour"], p=[0.17, 0.41, 0.2, 0.1, 0.12])
        if kind == "real" and self.deep.train:
            return _trace(self._real(rng), rng)
        if kind == "colour":
            light = self._photograph(_shape(40, 150, rng), rng)
            return _trace(instruments.colour_camera(light, rng), rng, is_colour=True)
        if kind == "series":
            scene = self._series(rng)
        elif kind == "bands":
            scene = self._bands(rng)
        else:
            scene = self._scene(_shape(96, 256, rng), rng)[None]
        readings = _INSTRUMENTS[rng.choice(len(_INSTRUMENTS), p=[0.45, 0.17, 0.2, 0.18])](scene, rng)
        if rng.random() < 0.12:
            readings = instruments.resampled(readings.round(), rng)
        return _trace(instruments.retouched(readings, rng) if rng.random() < 0.12 else readings, rng)

    def validation(self) -> Iterator[Traces]:
        for image in self.deep.validation:
            yield sensor.trace(describe_tile(Tile(np.ascontiguousarray(image[:512, :512, None]), _TOP)), 4)

    def export(self, name: str, network: Network) -> bytes:
        return export_sensor(name, network)

    def _real(self, rng: Random) -> Field:
        """A window of a real image: as it is, binned, or with a lower gain."""
        image = self.deep.train[rng.integers(len(self.deep.train))]
        binning = 2 if rng.random() < 0.2 and min(image.shape) > 1 else 1
        side = binning * int(rng.integers(128, 257))
        top, left = (rng.integers(max(length - side, 0) + 1) for length in image.shape)
        window = image[top : top + side, left : left + side][:: rng.choice([1, -1]), :: rng.choice([1, -1])]
        height, width = (length // binning for length in window.shape)
        bins = window[: height * binning, : width * binning].reshape(height, binning, width, binning)
        readings: Field = bins.mean(axis=(1, 3), dtype=np.float32)
        if rng.random() < 0.6:
            # The dither keeps a gain that is not whole from leaving a comb in the histogram.
            readings = (readings + rng.random(readings.shape, np.float32)) * log_uniform(rng, 0.015, 1)
        return (readings.T if rng.random() < 0.3 else readings)[None]

    def _photograph(self, shape: Shape, rng: Random) -> Field:
        return scenes.linear_light(self.photos.train[rng.integers(len(self.photos.train))], shape, rng)

    def _scene(self, shape: Shape, rng: Random) -> Field:
        if rng.random() < 0.25:
            channel: Field = self._photograph(shape, rng)[rng.integers(3)]
            return channel
        scene = scenes.MADE_UP[rng.integers(len(scenes.MADE_UP))](shape, rng)
        return 1 - scene * rng.uniform(0.3, 1) if rng.random() < 0.12 else scene

    def _series(self, rng: Random) -> Field:
        """Time steps or slices: a scene that may move, change and flicker."""
        shape = _shape(20, 128, rng)
        count = int(np.clip(log_uniform(rng, 3e4, 9e4) // (shape[0] * shape[1]), 4, 40))
        scene = self._scene(shape, rng)
        speed = 0 if rng.random() < 0.4 else log_uniform(rng, 0.03, 2)
        places = np.cumsum(speed * (rng.standard_normal((count, 2)) + rng.standard_normal(2)), axis=0)
        down, across = np.fft.fftfreq(shape[0])[:, None], np.fft.rfftfreq(shape[1])
        shifts = np.exp(2j * np.pi * (places[:, :1, None] * down + places[:, 1:, None] * across))
        planes = np.fft.irfft2(np.fft.rfft2(scene) * shifts, shape).astype(np.float32)
        changes = scenes.blurred(scenes.white_noise(planes.shape, rng), log_uniform(rng, 1, 6), rng)
        changes = np.cumsum(changes, axis=0) * (log_uniform(rng, 0.002, 0.4) / max(changes.std(), 1e-9))
        flicker = log_uniform(rng, 0.001, 0.1) * scenes.white_noise((count, 1, 1), rng)
        return scenes.normalised(planes.clip(0) * np.exp(changes + flicker))

    def _bands(self, rng: Random) -> Field:
        """Each band mixes the same few materials in its own way."""
        shape = _shape(48, 128, rng)
        if rng.random() < 0.6:
            materials = self._photograph(shape, rng)
        else:
            materials = np.stack([self._scene(shape, rng) for _ in range(3)])
        count = int(rng.integers(3, 7))
        spectra = rng.random(3) + np.cumsum(log_uniform(rng, 0.05, 1) * rng.standard_normal((count, 3)), axis=0)
        bands = np.tensordot(spectra.astype(np.float32), materials, 1)
        return np.stack([scenes.normalised(band) * log_uniform(rng, 0.3, 1) for band in bands])


def _shape(least: int, most: int, rng: Random) -> Shape:
    """Multiples of 8, which are quick to transform."""
    side = log_uniform(rng, least, most)
    return 8 * round(side * rng.uniform(0.8, 1.25) / 8), 8 * round(side / 8)


def _with_holes(levels: Plane, rng: Random) -> Plane:
    """Level 0 outside a coastline, or wherever the reading is low."""
    shape = levels.shape[1], levels.shape[2]
    height = levels if rng.random() < 0.3 else scenes.clouds(shape, rng.uniform(1.3, 3), rng)
    return np.where(height < np.quantile(height, rng.uniform(0.05, 0.7)), 0, levels).astype(np.uint16)


def _trace(readings: Field, rng: Random, is_colour: bool = False) -> Traces:
    """Rounds planes of readings, and traces them as an encoder would."""
    saturation = np.quantile(readings, rng.uniform(0.6, 1)) if rng.random() < 0.14 else _TOP
    levels = np.nan_to_num(readings).clip(0, np.clip(saturation, 1, _TOP)).round().astype(np.uint16)
    if is_colour:
        tile = Tile(np.ascontiguousarray(np.moveaxis(levels, 0, 2)), _TOP)
    else:
        levels = _with_holes(levels, rng) if rng.random() < 0.15 else levels
        count, _, width = levels.shape
        lags = (1, int(rng.choice([0, 2, 2, 2]))) if count > 2 else (0, 0)
        tile = Tile(np.ascontiguousarray(levels).reshape(-1, width, 1), _TOP, planes=Planes(count, lags))
    return sensor.trace(describe_tile(tile), max(levels.size // _TRACED, 2))
