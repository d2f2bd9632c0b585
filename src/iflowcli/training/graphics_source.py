"""Escaped pixels of graphics, as the graphics model sees them, and the state that its decisions start from."""

from collections.abc import Iterator

import numpy as np

from iflowcli.models.graphics.model import export_graphics
from iflowcli.native.graphics import PRIOR, Graphics, GraphicsSegment, Prior
from iflowcli.native.library import Traces
from iflowcli.native.network import Network
from iflowcli.native.survey import few_colours
from iflowcli.training.corpus import Corpus
from iflowcli.training.images import Pixels
from iflowcli.training.pixel_task import Source
from iflowcli.training.starts import LearntStart

_PER_DRAW = 3000
_PRIOR_IMAGES = 1500
_PRIOR_BOUNDS = {"mixer": (-1 << 19, 1 << 19), "direct": (0, 0xFFFF)}


def _segment(image: Pixels) -> GraphicsSegment:
    """RGBA without the channels that the codec would drop."""
    grey = (image[..., :3] == image[..., :1]).all()
    kept = ([0] if grey else [0, 1, 2]) + ([] if (image[..., 3] == image[0, 0, 3]).all() else [3])
    return GraphicsSegment(np.ascontiguousarray(image[..., kept], np.uint16), 255)


def _indexed(image: Pixels) -> GraphicsSegment | None:
    colours = few_colours([image])
    if colours is None or len(colours) < 2:
        return None
    palette = np.zeros((256, 4), np.uint8)
    palette[: len(colours)] = colours.view(np.uint8).reshape(-1, 4)
    return GraphicsSegment(np.searchsorted(colours, image.view(np.uint32)).astype(np.uint16), len(colours) - 1, palette)


def _variation(image: Pixels, side: int, rng: np.random.Generator) -> Pixels:
    """A crop, perhaps recoloured or laid on a background. Text and shadows have a direction, so it stays upright."""
    top, left = (rng.integers(max(length - side, 0) + 1) for length in image.shape[:2])
    image = image[top : top + side, left : left + side].copy()
    if rng.random() < 0.15:
        image[..., :3] = image[..., rng.permutation(3)]
    if rng.random() < 0.12:
        alpha = image[..., 3:] / 255
        image[..., :3] = (image[..., :3] * alpha + rng.choice([0, 32, 200, 240, 255], 1) * (1 - alpha)).round()
        image[..., 3] = 255
    if rng.random() < 0.1 and image[..., 3].min() == 255:
        image[..., :3] = 255 - image[..., :3]
    return image[:, ::-1].copy() if rng.random() < 0.2 else image


class GraphicsSource(Source):
    """A Source for the graphics model."""

    def __init__(self, corpus: Corpus[Pixels]) -> None:
        self.corpus = corpus
        # Between equal shares for all images, which icons would swamp, and equal shares for all pixels.
        shares = np.array([min(image[..., 0].size, 1 << 20) ** 0.5 for image in corpus.train])
        self.shares = shares / shares.sum()
        self.blank = np.zeros(1, PRIOR)
        self.blank["mixer"], self.blank["direct"] = 1 << 13, 1 << 15
        self.blank["mixer"][..., 0] = 0

    def draw(self, rng: np.random.Generator) -> Traces:
        traces = Graphics(None, self.blank, _segment(self._pick(rng, 192))).trace()
        return traces if len(traces) <= _PER_DRAW else traces[rng.choice(len(traces), _PER_DRAW, replace=False)]

    def validation(self) -> Iterator[Traces]:
        return (Graphics(None, self.blank, _segment(image[:384, :384])).trace() for image in self.corpus.validation)

    def export(self, name: str, network: Network) -> bytes:
        return export_graphics(name, network, self.learn_prior())

    def learn_prior(self) -> Prior:
        """The state that the decisions start from."""
        rng = np.random.default_rng(0)
        prior = self.blank.copy()
        starts = {key: LearntStart(prior[key], memory=6, least_share=0.02) for key in _PRIOR_BOUNDS}
        for _ in range(min(_PRIOR_IMAGES, 20 * len(self.corpus.train))):
            image = self._pick(rng, int(rng.choice([128, 256, 512])))
            segment = (_indexed(image) if rng.random() < 0.5 else None) or _segment(image)
            learnt = Graphics(None, prior, segment).learn()
            for key, start in starts.items():
                start.note_run(prior[key], learnt[key])
                prior[key] = start.mean.clip(*_PRIOR_BOUNDS[key]).round()
        return prior

    def _pick(self, rng: np.random.Generator, side: int) -> Pixels:
        return _variation(self.corpus.train[rng.choice(len(self.shares), p=self.shares)], side, rng)
