"""Encoder's choice: which keys some samples have, which of those mean "no value", and where most of the rest lie.

No float is computed with, so that no machine and no setting of the calling program can change a choice.
"""

from bisect import bisect_left
from functools import cached_property

import numpy as np
import numpy.typing as npt

from iflowcli.codec.tiling import scattered
from iflowcli.native import survey
from iflowcli.native.numbers import Patterns, SampleType, Values, keys_of, values_of
from iflowcli.picture import Number

VALUE_BITS = 61  # so that the difference of two values fits an int64
_MANTISSA_BITS = {16: 10, 32: 23, 64: 52}
_MOST_FILLS = 3  # at each end
FEW_KEYS = 16  # so few are a mask or labels, with no range for a fill to lie outside
_RARE_FILL = 4096  # a key that fewer than one sample in so many have is an outlier, not a fill
_OUTSIDE_BULK = 512  # one sample in so many at each end
_HEADROOM_BITS = 8
_PROBES = 1024
_TRIED_SHARE = 4  # one sample in so many, within these bounds
_LEAST_PATCHES, _MOST_PATCHES = 2, 8
_PATCH_WIDTH, _PATCH_SAMPLES = 64, 2048


class Census:
    """Of samples shaped (row, column, 1). `keys` are the ordinary ones, ascending, between the two sets of `holes`."""

    def __init__(self, samples: Patterns, sample_type: SampleType) -> None:
        self.samples, self.type = samples, sample_type
        self.is_float = sample_type.meaning == Number.FLOAT
        self.zero = 1 << sample_type.depth - 1  # the key of +0, for a float
        self.mantissa_bits = _MANTISSA_BITS[sample_type.depth] if self.is_float else 0
        self.keys, self._starts = self._count()
        first, end = self._ordinary_places()
        self.holes = self.keys[:first], self.keys[end:]
        self.keys, self._starts = self.keys[first:end], self._starts[first : end + 1]

    def _count(self) -> tuple[Patterns, Values]:
        """The distinct keys, and how many samples lie below each and in all."""
        keys = keys_of(self.type, self.samples)
        if keys.itemsize <= 2:
            counts = survey.count_values([keys])[0][0].view(np.int64)
            used = np.flatnonzero(counts != 0)
            return used.astype(keys.dtype), np.concatenate([[0], np.cumsum(counts[used])])
        keys = keys.reshape(-1)
        keys.sort()
        starts = np.flatnonzero(np.concatenate([[True], keys[1:] != keys[:-1], [True]]))
        return keys[starts[:-1]], starts

    def _ordinary_places(self) -> tuple[int, int]:
        """Holes are infinities, NaNs, and common keys that lie far outside the range of the others."""
        first, end = 0, len(self.keys)
        if self.is_float:
            infinity = self.zero - (1 << self.mantissa_bits)
            first, end = self.place_of(self.zero - infinity), self.place_of(self.zero + infinity)
        if end - first <= FEW_KEYS:
            return first, end
        span = self.value_at(end - 1 - _MOST_FILLS) - self.value_at(first + _MOST_FILLS)

        def count_fills(outermost: int, inward: int) -> int:
            for count in range(_MOST_FILLS, 0, -1):
                inner = outermost + inward * count
                low, high = sorted((outermost, inner - inward))
                is_far = 2 * abs(self.value_at(inner) - self.value_at(inner - inward)) > span
                if is_far and _RARE_FILL * self.count_in(low, high + 1) > self.samples.size:
                    return count
            return 0

        return first + count_fills(first, 1), end - count_fills(end - 1, -1)

    def place_of(self, key: int) -> int:
        """How many of the keys are lower."""
        return len(self.keys) if key >> self.type.depth else int(self.keys.searchsorted(self.keys.dtype.type(key)))

    def count_in(self, first: int, end: int) -> int:
        """How many samples have the keys in those places."""
        return int(self._starts[end]) - int(self._starts[first])

    def counts(self, first: int, end: int) -> Values:
        """How many samples have each of them."""
        return np.diff(self._starts[first : end + 1])

    def value_at(self, place: int) -> int:
        """A key's exact value: of a float, in units of its least denormal; of an integer, the key itself."""
        key = int(self.keys[place])
        if not self.is_float:
            return key
        bits = key - self.zero if key >= self.zero else self.zero - 1 - key
        doublings = max((bits >> self.mantissa_bits) - 1, 0)
        size = bits - (doublings << self.mantissa_bits) << doublings
        return size if key >= self.zero else -size

    def place_of_value(self, value: int) -> int:
        """How many of the keys have a lower one."""
        return bisect_left(range(len(self.keys)), value, key=self.value_at)

    def place_of_share(self, share: int, whole: int) -> int:
        """Of the key that has that share of the ordinary samples below it."""
        sample = int(self._starts[0]) + self.count_in(0, len(self.keys)) * share // whole
        return int(self._starts.searchsorted(sample, "right")) - 1

    @cached_property
    def bulk(self) -> tuple[int, int]:
        """The least and the greatest value of all but a few outliers."""
        low, high = self.place_of_share(1, _OUTSIDE_BULK), self.place_of_share(_OUTSIDE_BULK - 1, _OUTSIDE_BULK)
        if high - low < FEW_KEYS:
            low = len(self.keys) // _OUTSIDE_BULK
            high = len(self.keys) - 1 - low
        return self.value_at(low), self.value_at(high)

    def fills(self, step: int) -> bool:
        """Whether the middle half of the samples leave next to no value unused, of those that lie so far apart."""
        low, high = self.place_of_share(1, 4), self.place_of_share(3, 4)
        low, high = max(low - FEW_KEYS, 0), min(high + FEW_KEYS, len(self.keys) - 1)
        return 8 * (high - low) * step >= 7 * (self.value_at(high) - self.value_at(low))

    @cached_property
    def base(self) -> int:
        """The exact value that `values` gives as 0."""
        return 0 if self.is_float else self.bulk[0]

    @cached_property
    def shift(self) -> int:
        """A unit of `values` is 2^shift exact ones. It is as fine as lets them hold the bulk, with room to spare."""
        bulk = max(abs(value - self.base) for value in self.bulk)
        whole = max(abs(self.value_at(place) - self.base) for place in (0, -1))
        return min(whole.bit_length(), bulk.bit_length() + _HEADROOM_BITS) - VALUE_BITS

    @property
    def exponent(self) -> int:
        """Of a float: a unit of `values` is 2^exponent."""
        bias = (1 << self.type.depth - self.mantissa_bits - 2) - 1
        return self.shift + 1 - bias - self.mantissa_bits

    @cached_property
    def within_reach(self) -> slice:
        """The places of the keys that `values` can hold."""
        reach = 1 << VALUE_BITS + self.shift
        return slice(self.place_of_value(self.base - reach + 1), self.place_of_value(self.base + reach))

    def values(self, keys: Patterns) -> Values:
        """In fixed point. For a key that is not within reach it means nothing."""
        if self.is_float:
            return values_of(self.type, keys, self.exponent)
        if self.shift > 0:
            return ((keys >> self.shift).astype(np.int64)) - (self.base >> self.shift)
        return (keys.astype(np.uint64) - np.uint64(self.base) << np.uint64(-self.shift)).view(np.int64)

    @cached_property
    def _commonest(self) -> tuple[int, int]:
        """Of some keys that are spread over the samples, the one that most have, and how many those are."""
        places = {self.place_of_share(share, 8) for share in range(8)}
        count, place = max((self.count_in(place, place + 1), place) for place in places)
        return int(self.keys[place]), count

    @property
    def busy_samples(self) -> int:
        """How many cost much to code: the ordinary ones, less a background."""
        return self.count_in(0, len(self.keys)) - self._commonest[1]

    def are_busy(self, keys: Patterns) -> npt.NDArray[np.bool_]:
        """Whether each is that of such a sample."""
        return (keys >= int(self.keys[0])) & (keys <= int(self.keys[-1])) & np.not_equal(keys, self._commonest[0])

    @cached_property
    def trial(self) -> Patterns:
        """Patches around some busy samples, one below another."""
        height, width, _ = self.samples.shape
        count = min(max(self.samples.size // (_TRIED_SHARE * _PATCH_SAMPLES), _LEAST_PATCHES), _MOST_PATCHES)
        if self.samples.size <= count * _PATCH_SAMPLES:
            return self.samples
        rows = min(_PATCH_SAMPLES // min(width, _PATCH_WIDTH), height)
        columns = min(_PATCH_SAMPLES // rows, width)
        probes = np.sort(scattered(_PROBES, self.samples.size))
        busy = probes[self.are_busy(keys_of(self.type, self.samples.reshape(-1)[probes]))]
        centres = busy if len(busy) else probes
        patches = []
        for centre in np.unique(centres[(2 * np.arange(count) + 1) * len(centres) // (2 * count)]).tolist():
            top = min(max(centre // width - rows // 2, 0), height - rows)
            left = min(max(centre % width - columns // 2, 0), width - columns)
            patches.append(self.samples[top : top + rows, left : left + columns])
        return np.concatenate(patches)

    @cached_property
    def trial_keys(self) -> Patterns:
        """Of those patches."""
        return keys_of(self.type, self.trial)
