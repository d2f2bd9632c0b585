"""Frozen: what an exact layer codes against: the precision settings, and one UBCS stack for each run of patches."""

import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import TypeVar

import numpy as np
import numpy.typing as npt
import torch
from torch import Tensor

from iflowcli.errors import IflowError, ModelError
from iflowcli.native.stack import RANGE_LIMIT, Stack, Underflow

Outcome = TypeVar("Outcome")


@dataclass(frozen=True)
class Precision:
    """The paper's settings: values have k fractional bits, knots lie 2^-h apart, S = 2^s, MST runs in b parts."""

    k: int = 28
    h: int = 12
    s: int = 16
    b: int = 4

    def __post_init__(self) -> None:
        whole = all(type(value) is int for value in (self.k, self.h, self.s, self.b))
        if not (whole and 1 <= self.h <= 16 and self.h + 2 <= self.k <= min(32, self.h + 26)):
            raise ModelError(f"k={self.k}, h={self.h} is refused: need 1 <= h <= 16, h+2 <= k <= min(32, h+26)")
        if not (8 <= self.s <= 20 and 1 <= self.b <= 64):
            raise ModelError(f"S=2^{self.s}, b={self.b} is refused: need 2^8 <= S <= 2^20 and 1 <= b <= 64")

    def without(self, bits: int) -> "Precision":
        """The settings for values `bits` coarser, such as the noise within one sample level."""
        k = self.k - bits
        return replace(self, k=k, h=max(1, min(self.h, k - 9))) if bits else self


class OutOfRange(IflowError):
    """Some patches of the batch left the domain of a layer. The stacks must be rolled back."""

    def __init__(self, patches: list[int]) -> None:
        super().__init__("a value lies outside the flow's domain")
        self.patches = patches


class Starved(IflowError):
    """A stack held too few bits for its patches. The stacks must be rolled back."""

    def __init__(self, stack: int) -> None:
        super().__init__("the stack ran out of bits")
        self.stack = stack


@dataclass
class Clock:
    """Seconds spent in networks, as opposed to coding."""

    inference: float = 0.0
    on_inference: Callable[[], object] = lambda: None  # called after each network


class Coder:
    """Pushes and pops uniform symbols for a batch. The first `counts[0]` patches use `stacks[0]`, and so on.

    Every transfer between the device and the host happens here. With `compiled` off, a CPU runs the torch form of
    every layer, as a GPU does. The bits are the same.
    """

    def __init__(
        self,
        stacks: Sequence[Stack],
        counts: Sequence[int],
        precision: Precision,
        pool: Executor | None = None,
        clock: Clock | None = None,
        *,
        compiled: bool = True,
    ) -> None:
        self.stacks, self.counts, self.precision, self.pool = stacks, counts, precision, pool
        self.clock, self.compiled = clock or Clock(), compiled

    def coarser(self, bits: int) -> "Coder":
        """The same stacks, for values with `bits` fewer fractional bits."""
        return Coder(
            self.stacks, self.counts, self.precision.without(bits), self.pool, self.clock, compiled=self.compiled
        )

    def require(self, holds: Tensor) -> None:
        """Raises OutOfRange for the patches in which `holds` is not true throughout."""
        fine = holds.reshape(len(holds), -1).all(dim=1).cpu().numpy()
        if not fine.all():
            raise OutOfRange(np.flatnonzero(~fine).tolist())

    def push(self, symbols: Tensor, ranges: Tensor | int) -> None:
        """Each symbol as uniform in [0, its range)."""
        if isinstance(ranges, int):
            values = symbols.cpu().numpy()
            on_each_stack(self, lambda stack, rows: stack.push(values[rows], ranges))
        else:
            values, limits = torch.stack([symbols, ranges.expand_as(symbols)]).cpu().numpy()
            _checked_ranges(limits)
            on_each_stack(self, lambda stack, rows: stack.push(values[rows], limits[rows]))

    def pop(self, ranges: Tensor | int, like: Tensor) -> Tensor:
        """Undoes `push`; the symbols take the shape and device of `like`."""
        values = np.empty(like.shape, np.int64)
        limits = ranges if isinstance(ranges, int) else _checked_ranges(ranges.expand_as(like).cpu().numpy())

        def pop_rows(stack: Stack, rows: slice) -> None:
            part = values[rows]
            popped = stack.pop(limits, part.size) if isinstance(limits, int) else stack.pop(limits[rows])
            part[...] = popped.reshape(part.shape)

        on_each_stack(self, pop_rows)
        return torch.from_numpy(values).to(like.device)

    @contextmanager
    def inference(self) -> Iterator[None]:
        """Counts the time inside as a network's."""
        start = time.perf_counter()
        yield
        self.clock.inference += time.perf_counter() - start
        self.clock.on_inference()


def share_out(coder: Coder, work: Callable[[int], Outcome], numbers: range) -> list[Outcome]:
    """work(number) for each, on the coder's threads if it has any."""
    return list(coder.pool.map(work, numbers) if coder.pool and len(numbers) > 1 else map(work, numbers))


def on_each_stack(coder: Coder, work: Callable[[Stack, slice], None]) -> None:
    """work(stack, its patches) for each. Raises Starved for the first that underflows."""
    starts = list(accumulate(coder.counts, initial=0))

    def starves(index: int) -> bool:
        try:
            work(coder.stacks[index], slice(starts[index], starts[index + 1]))
        except Underflow:
            return True
        return False

    starved = share_out(coder, starves, range(len(coder.stacks)))
    if any(starved):
        raise Starved(starved.index(True))


def _checked_ranges(limits: npt.NDArray[np.int64]) -> npt.NDArray[np.int64]:
    """Raises OutOfRange for the patches that have a range which UBCS does not take."""
    if limits.size and (limits.min() < 1 or limits.max() >= RANGE_LIMIT):
        bad = ((limits < 1) | (limits >= RANGE_LIMIT)).reshape(len(limits), -1).any(axis=1)
        raise OutOfRange(np.flatnonzero(bad).tolist())
    return limits
