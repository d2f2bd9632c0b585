"""Between samples of any type and levels (csrc/numbers, and csrc/survey/locate.h)."""

from collections.abc import Sequence
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from iflowcli.errors import CorruptError
from iflowcli.native.entropy import buffer, contents
from iflowcli.native.library import Plane, address, check, ffi, lib

Patterns = npt.NDArray[np.unsignedinteger[Any]]  # samples' bits, or their keys
Values = npt.NDArray[np.int64]
_WRAP = 1 << 64


class SampleType(NamedTuple):
    """A `numbers_type`."""

    meaning: int  # a Number
    depth: int


class Spacing(IntEnum):
    """Of a tract's points."""

    BY_KEY = 0
    BY_VALUE = 1
    LISTED = 2


class Tract(NamedTuple):
    """A `numbers_tract`, and what only the encoder knows of it."""

    spacing: Spacing
    levels: int
    width: int
    first: int
    step: int
    claim: int | None  # the least key that it stands for, if it stands for any
    fraction: int = 0
    phase: int = 0
    exponent: int = 0
    listed: Patterns | None = None


class Ruler:
    """The keys that each level can stand for. Threads may share one."""

    def __init__(self, sample_type: SampleType, tracts: int, listed: int) -> None:
        self._tracts, self._listed = ffi.new("numbers_tract[]", tracts), np.empty(listed, np.uint64)
        self._handle = ffi.new("numbers_ruler *", (sample_type, self._tracts, tracts, address(self._listed), listed))
        self.tracts, self.listed = tracts, listed


class ReadRuler(Ruler):
    """As a decoder has it."""

    def __init__(self, sample_type: SampleType, tracts: int, listed: int, coded: bytes | memoryview) -> None:
        super().__init__(sample_type, tracts, listed)
        if lib.numbers_code_ruler(self._handle, address(coded), len(coded), ffi.NULL) != lib.IFLOW_OK:
            raise CorruptError("is damaged: a ruler is invalid")

    def decode(self, levels: Plane, decisions: bytes | memoryview, bits: bytes | memoryview, samples: Patterns) -> None:
        """Fills in a slab's samples."""
        slab = _Slab(samples, levels)
        streams = address(decisions), len(decisions), address(bits), len(bits)
        check(lib.numbers_decode_slab(self._handle, slab.handle, *streams))


class MadeRuler(Ruler):
    """As an encoder has it. `coded` is its description, and `top` its highest level."""

    def __init__(self, sample_type: SampleType, tracts: Sequence[Tract]) -> None:
        lists = [tract.listed for tract in tracts if tract.listed is not None]
        super().__init__(sample_type, len(tracts), sum(map(len, lists)))
        if lists:
            np.concatenate(lists, out=self._listed)
        for place, tract in enumerate(tracts):
            spacing, levels, width, first, step, _, fraction, phase, exponent, _ = tract
            self._tracts[place] = spacing, levels, width, first % _WRAP, step, fraction, phase, exponent
        claims = sorted((tract.claim, place) for place, tract in enumerate(tracts) if tract.claim is not None)
        self._claims = ffi.new("survey_claim[]", claims)
        with buffer() as out:
            check(lib.numbers_code_ruler(self._handle, ffi.NULL, 0, out))
            self.coded = contents(out)
        self.top = sum(tract.levels for tract in tracts) - 1

    def encode(self, samples: Patterns, levels: Plane) -> tuple[bytes, bytes]:
        """Fills in a slab's levels, and gives its decisions and its bits."""
        slab = _Slab(samples, levels)
        lib.survey_locate(self._handle, self._claims, len(self._claims), slab.handle)
        with buffer() as decisions, buffer() as bits:
            check(lib.numbers_encode_slab(self._handle, slab.handle, decisions, bits))
            return contents(decisions), contents(bits)


class _Slab:
    """A `numbers_slab`, with the arrays that it points to."""

    def __init__(self, samples: Patterns, levels: Plane) -> None:
        assert samples.shape == levels.shape and levels.dtype == np.uint16
        self._arrays = samples, levels, np.zeros(samples.size, np.uint8), np.zeros(samples.size, np.uint64)
        self.handle = ffi.new("numbers_slab *", (samples.shape[1], len(samples), *map(address, self._arrays)))


def keys_of(sample_type: SampleType, samples: Patterns) -> Patterns:
    """They are in the order of the samples' values."""
    keys = np.empty_like(samples)
    lib.survey_keys(sample_type, address(samples), samples.size, address(keys))
    return keys


def values_of(sample_type: SampleType, keys: Patterns, exponent: int) -> Values:
    """Of floats, in units of 2^exponent, rounded, and at most 2^62 in size."""
    wide, values = np.ascontiguousarray(keys, np.uint64), np.empty(keys.shape, np.int64)
    lib.survey_values(sample_type, address(wide), wide.size, exponent, address(values))
    return values
