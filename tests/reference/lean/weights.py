"""lean.md: "Correcting the scores" and "Teaching the weights". An array's first axis runs over pixels."""

from dataclasses import dataclass

import numpy as np

from ..model_files import ModelFile
from ..network import clamp, limit
from ..shape import Array
from .histograms import VALUES
from .scores import high, rounded, short

FIRST, SECOND = 0, 1
BOUND = 20000
MOST_LESSONS = 2**18


@dataclass(frozen=True)
class Evidence:
    """What corrects a digit's scores."""

    row: int
    rarity: Array  # by value
    inputs: Array  # by histogram and value
    votes: Array  # by candidate and value: 1 where it votes for that value
    histogram_pairs: Array
    candidate_pairs: Array


def evidence_of(row: int, rarity: Array, heights: Array, votes: Array, classes: Array) -> Evidence:
    inputs = 128 * heights
    size = clamp((inputs.max(axis=2) - 5120) >> 11, 0, 7)
    kinds = np.count_nonzero(inputs, axis=2)
    histogram_pairs = 32 * np.arange(4) + 4 * size + (kinds > 1) + (kinds > 2) + (kinds > 5)
    candidate_pairs = 128 + 256 * np.arange(7) + classes
    return Evidence(row, rarity, inputs, votes[..., None] == np.arange(VALUES), histogram_pairs, candidate_pairs)


class Weights:
    def __init__(self, model: ModelFile) -> None:
        self.mixer = model.array("mixer", "I16", (6, 1920, 2), BOUND)
        self.lessons = 0

    def corrected(self, score: Array, evidence: Evidence) -> Array:
        rarity = evidence.rarity
        of_histograms = self.mixer[evidence.row, evidence.histogram_pairs]
        of_candidates = self.mixer[evidence.row, evidence.candidate_pairs]
        temper = short(of_histograms[..., SECOND].sum(axis=1, keepdims=True))
        total = high(rarity, temper)
        total += high(evidence.inputs, of_histograms[..., FIRST, None]).sum(axis=1)
        if_voting = (of_candidates[..., FIRST, None] >> 4) + high(rarity[:, None], of_candidates[..., SECOND, None])
        total += (evidence.votes * if_voting).sum(axis=1)
        return short(score + total)

    def teach(self, evidence: Evidence, widths: Array, digits: Array, is_taught: Array) -> None:
        """A gradient of 0 moves nothing, which leaves out the pixels that are not taught and the silent candidates."""
        error = 32767 * (digits[:, None] == np.arange(VALUES)) - (widths >> 1)
        error *= is_taught[:, None]
        by_inputs = rounded(error[:, None], evidence.inputs)
        by_rarity = rounded(error, evidence.rarity)
        lessons = (
            (evidence.histogram_pairs, FIRST, short(by_inputs.sum(axis=2)), 100),
            (evidence.histogram_pairs, SECOND, short(by_rarity.sum(axis=1, keepdims=True)), 50),
            (evidence.candidate_pairs, FIRST, (evidence.votes * error[:, None]).sum(axis=2), 64),
            (evidence.candidate_pairs, SECOND, (evidence.votes * by_rarity[:, None]).sum(axis=2), 200),
        )
        for pairs, which, gradient, rate in lessons:
            weights = self.mixer[evidence.row, :, which]
            np.add.at(weights, pairs, self.move(weights[pairs], gradient, rate))
        self.lessons = min(self.lessons + int(is_taught.sum()), MOST_LESSONS)

    def move(self, weight: Array, gradient: Array, rate: int) -> Array:
        eager = (rate * (64 + ((MOST_LESSONS - self.lessons) >> 11))) >> 6
        m = limit(rounded(gradient, eager), 384)
        return np.where(((m > 0) & (weight >= BOUND)) | ((m < 0) & (weight <= -BOUND)), 0, m)
