"""Frozen: the order in which a pass flow decodes a patch's pixels, and which known pixels each one sees."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import numpy.typing as npt
import torch
from torch import Tensor

NEIGHBOURS = 20
RECENT = 16  # pixels of the pass before, whose errors are the freshest
FINE_STRIDES = (2, 1)  # their passes come in two halves, and a segment fits their predictors
STRIDES = 7  # from 1 to 64
_CELLS = ((0, 1), (1, 0), (1, 1))  # of a 2x2 block whose first pixel is known
KINDS = 2 * len(_CELLS)
BESIDE = ((0, 1), (1, 0), (1, 1))  # the patches, by rows and columns onward, that a patch may look into
_REACH = 7  # in strides: far enough for NEIGHBOURS on the sparsest lattice

Places = npt.NDArray[np.int64]  # (pixel, 2): rows and columns


@dataclass(frozen=True)
class Pass:
    """Pixels that are decoded together. Pixels are numbered in reading order within the patch."""

    stride: int
    kind: int  # passes of one kind see their neighbours in the same directions
    pixels: Tensor
    neighbours: Tensor  # (NEIGHBOURS, pixel), the nearest first
    outside: Tensor  # the same shape: whether that neighbour stands in for one outside the patch
    borrowed: Tensor  # (3, count): for those that a patch beside has, the flat place above, which patch, and its pixel
    recent: Tensor  # (RECENT, pixel)
    before: Tensor  # all the pixels of the pass before

    @property
    def fitted(self) -> bool:
        """Whether a segment brings a predictor for it."""
        return self.stride in FINE_STRIDES


def _kind_at(places: Places, halved: bool) -> Places:
    """Of the pixels at these multiples of a stride; -1 for those of a longer stride."""
    rows, columns = places.T
    kinds = np.full(rows.shape, -1)
    half = (rows // 2 + columns // 2) % 2 * halved
    for cell, (row, column) in enumerate(_CELLS):
        kinds = np.where((rows % 2 == row) & (columns % 2 == column), 2 * cell + half, kinds)
    return kinds


def _directions(place: Places, kind: int, halved: bool) -> Places:
    """The offsets, in strides, of the nearest pixels known before `place` on an endless lattice."""
    offsets = np.mgrid[-_REACH : _REACH + 1, -_REACH : _REACH + 1].reshape(2, -1).T
    known = offsets[_kind_at(place + offsets, halved) < kind]
    nearest: Places = known[np.argsort((known**2).sum(axis=1), kind="stable")[:NEIGHBOURS]]
    return nearest


def _nearest(places: Places, known: Places, count: int) -> Places:
    """Indices into `known`, shaped (count, place). Ties go to the earlier, and too few are taken round again."""
    distances = sum((places[:, axis, None] - known[:, axis]) ** 2 for axis in range(2))
    ranks = np.sort(distances * len(known) + np.arange(len(known)), axis=1)
    indices: Places = ranks[:, np.arange(count) % len(known)].T % len(known)
    return indices


def _borrowed(rows: Places, columns: Places, side: int) -> Places:
    """Those of the wanted neighbours that lie in the patches beside, as `Pass.borrowed` lists them."""
    rows, columns = rows.ravel(), columns.ravel()
    found = []
    for number, (down, right) in enumerate(BESIDE):
        slots = np.flatnonzero((rows // side == down) & (columns // side == right))
        found.append([slots, np.full_like(slots, number), rows[slots] % side * side + columns[slots] % side])
    return np.concatenate(found, axis=1)


@cache
def passes(side: int, device: torch.device) -> tuple[Pass, ...]:
    """In the decoder's order: the first pixel, and then each stride from the longest."""
    everywhere = np.mgrid[:side, :side].reshape(2, -1).T
    known = before = np.zeros(1, np.int64)

    def made(stride: int, kind: int, *arrays: npt.ArrayLike) -> Pass:
        return Pass(stride, kind, *(torch.from_numpy(np.ascontiguousarray(array)).to(device) for array in arrays))

    itself = np.zeros((NEIGHBOURS, 1), np.int64)
    found = [made(side, 0, known, itself, itself == 0, _borrowed(itself, itself, side), itself[:RECENT], before)]
    for stride in (side >> shift for shift in range(1, side.bit_length())):
        halved = stride in FINE_STRIDES
        on_lattice = (everywhere % stride == 0).all(axis=1)
        kinds = np.where(on_lattice, _kind_at(everywhere // stride, halved), -1)
        for kind in range(0, KINDS, 1 if halved else 2):
            pixels = np.flatnonzero(kinds == kind)
            places = everywhere[pixels]
            wanted = places + stride * _directions(places[0] // stride, kind, halved)[:, None]
            outside = ((wanted < 0) | (wanted >= side)).any(axis=-1)
            rows, columns = wanted[..., 0], wanted[..., 1]
            neighbours = rows * side + columns
            neighbours[outside] = known[_nearest(wanted[outside], everywhere[known], 1)[0]]
            recent = before[_nearest(places, everywhere[before], RECENT)]
            borrowed = _borrowed(rows, columns, side)
            found.append(made(stride, kind, pixels, neighbours, outside, borrowed, recent, before))
            known, before = np.union1d(known, pixels), pixels
    return tuple(found)
