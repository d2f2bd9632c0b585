"""Pixels of photographs, as the photo model sees them."""

from collections.abc import Iterator

import numpy as np

from iflowcli.models.photo.model import export_photo
from iflowcli.models.photo.side_information import worth_fitting
from iflowcli.native import photo
from iflowcli.native.library import Traces
from iflowcli.native.network import Network
from iflowcli.training.augment import augment, crop, to_grey
from iflowcli.training.corpus import MOST_VALIDATED, Corpus
from iflowcli.training.images import Pixels
from iflowcli.training.pixel_task import Source


class PhotoSource(Source):
    """A Source for the photo family."""

    def __init__(self, corpus: Corpus[Pixels]) -> None:
        self.corpus = corpus
        rng = np.random.default_rng(0)
        crops = [crop(corpus.train[rng.integers(len(corpus.train))], 256, rng).astype(np.uint16) for _ in range(200)]
        fits = [photo.fit(samples, 255).predictor for samples in crops if worth_fitting(samples)]
        self.predictor = np.mean(fits or [np.zeros(photo.PREDICTOR_SHAPE, np.int32)], axis=0).round().astype(np.int32)

    def draw(self, rng: np.random.Generator) -> Traces:
        small = rng.random() < 0.3  # about 3% of the pixels: thumbnails, with their many borders and no fit
        image = self.corpus.train[rng.integers(len(self.corpus.train))]
        image = augment(image, int(rng.integers(24, 80)) if small else int(rng.integers(128, 257)), rng)
        return self._trace(to_grey(image) if rng.random() < 0.12 else image, 6)

    def validation(self) -> Iterator[Traces]:
        return (self._trace(image[:512, :512], 4) for image in self.corpus.validation[:MOST_VALIDATED])

    def export(self, name: str, network: Network) -> bytes:
        return export_photo(name, network, self.predictor)

    def _trace(self, image: Pixels, every: int) -> Traces:
        samples = np.ascontiguousarray(image, np.uint16)
        if worth_fitting(samples):
            return photo.trace(photo.fit(samples, 255), every)
        return photo.trace(photo.PhotoSegment(samples, 255, self.predictor, False), every)
